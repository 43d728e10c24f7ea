# A combine harvester's target, shared among its parts through five levels by restoration cost.
#     fieldlife allocate pipelines/harvester.yaml
# The structure, costs and target are those of the worked example in Manshin and Manshina, 2019,
# doi 10.18698/0236-3941-2019-5-56-73. Allocation needs no life laws, so none is given.
format: 1
title: Combine harvester
time_unit: h
mission: 2160

systems:
  harvester: {target: 0.8, series: [header, chassis, cab, thresher, engine, chopper]}
  thresher: {cost: 500000, series: [drum, cleaning]}
  cleaning: {cost: 350000, series: [sieves, fan, conveyor, straw walker]}
  fan: {cost: 80000, series: [casing, fasteners, fan drive]}
  fan drive: {cost: 60000, series: [belt, pulley, shaft, bearing 1, bearing 2]}

elements:
  # The machine
  header: {cost: 200000}
  chassis: {cost: 300000}
  cab: {cost: 120000}
  engine: {cost: 150000}
  chopper: {cost: 50000}
  # The thresher
  drum: {cost: 150000}
  # The cleaning unit
  sieves: {cost: 120000}
  conveyor: {cost: 50000}
  straw walker: {cost: 100000}
  # The fan
  casing: {cost: 15000}
  fasteners: {cost: 5000}
  # The fan's drive
  belt: {cost: 7000}
  pulley: {cost: 10000}
  shaft: {cost: 30000}
  bearing 1: {cost: 8000}
  bearing 2: {cost: 5000}
