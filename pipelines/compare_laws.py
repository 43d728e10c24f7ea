"""Fit the published generator fans, and see how much the B10 life depends on the law."""

from pathlib import Path

import pandas as pd

import fieldlife

fans = pd.read_csv(Path(__file__).parents[1] / "data" / "generator_fans.csv")
data = fieldlife.LifeData(fans["hours"], fans["status"] == "failure")

for law in ("exponential", "weibull", "lognormal"):
    fit = fieldlife.fit(data, law)
    lower, upper = fit.quantile_bounds(0.1, confidence=0.9)
    p_value = fieldlife.goodness_of_fit(fit).p_value
    print(f"{law:12} B10 = {fit.law.quantile(0.1):,.0f} h ({lower:,.0f} to {upper:,.0f}), p = {p_value:.2f}")
