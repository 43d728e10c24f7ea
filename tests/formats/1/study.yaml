# A study in format 1, on made-up records. Every later release must open it unchanged.
format: 1
title: Format 1
language: en
time_unit: d
mission: {years: 1, year_share: 0.5, day_share: 0.5, on_share: 0.4}
as_of: 2025-01-01
confidence: 0.9
resamples: 49
seed: 1
records:
  log:
    file: log.csv
    columns: {unit: Serial, date: Reported, component: Part, event: Job, downtime: Stood}
    values: {failure: [CM], replacement: [PM]}
    date_format: "%d.%m.%Y"
    downtime_unit: h
    on_bad_row: skip
    duplicates: keep
    fleet: {file: fleet.csv}
  liner: {file: wear.csv}
components:
  belt: {laws: [exponential, weibull], compare_by: site, gamma_percents: [80, 90]}
  liner: {laws: exponential, fixed: {weibull: {shape: 4}}}
flows:
  log: {next_period: 100, repair_within: 0.25}
wear:
  liner: {limit: 0.5}
elements:
  belt: {component: belt, law: weibull, cost: 900, planned_cost: 100, keep_reliability: 0.9}
  frame: {reliability: 0.999, cost: 5000, consequence: 20000, reaction_hours: 1, label: Welded frame}
  radio: {unreliability: 1e-3, cost: 300, when_failed: {frame: {reliability: 0.8}}}
  sensor: {reliability: 0.99}
  motor: {law: exponential, rate: 1e-3, mttr: 2}
  fan: {law: exponential, rate: 1e-3, when_failed: {motor: {hazard_factor: 3}}}
common_causes:
  sensors: {members: [sensor], model: beta, factors: [0.1]}
systems:
  drive: {series: [frame, radio, {parallel: [{copies: 2, of: belt}]}], target: 0.9, consequence: 1000}
  voting: {k_of_n: {k: 2, of: [{copies: 3, of: sensor}]}}
  link: {network: {source: a, sink: c, directed: true, links: [[a, b, frame], [b, c], [a, c, radio]]}}
  by_paths: {paths: [[frame], [radio]]}
  by_cuts: {cuts: [[frame, radio]]}
  tree: {fails_when: {or: [{and: [frame, {not: radio}]}, {atleast: {k: 1, of: [{xor: [frame, radio]}]}}]}}
  success: {works_when: {or: [frame, radio]}}
  ordered: {fails_when: {in_order: [motor, fan]}}
  reserve: {standby: {of: [{copies: 2, of: motor}], switch: 0.9, dormancy: 0.1}}
  chain: {markov: {start: up, up: [up], rates: [[up, down, 0.001], [down, up, 0.5]]}}
variants:
  second radio: {duplicate: {radio: 2}}
  better frame: {improve: {frame: 2}, cost: 400}
maintenance: {period: 200, confidence: 0.95}
