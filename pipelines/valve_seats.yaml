# Published repair histories: see data/README.md for the source.
format: 1
title: Valve seats of diesel engines
time_unit: d
mission: 500
records:
  valve seats:
    file: ../data/valve_seats.csv
    columns: {unit: engine, time: days}
