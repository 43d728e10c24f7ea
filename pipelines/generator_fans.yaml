# Published field data, heavily censored: see data/README.md for the source.
format: 1
title: Diesel generator fans
time_unit: h
mission: 8000
records:
  fan: {file: ../data/generator_fans.csv}
