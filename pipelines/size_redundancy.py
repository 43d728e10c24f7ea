"""How many fans must be installed so that two still run after 2,000 hours, with 95% confidence?"""

from pathlib import Path

import pandas as pd

import fieldlife
from fieldlife.blocks import Copies, KOfN

TARGET = 0.99

fans = pd.read_csv(Path(__file__).parents[1] / "data" / "generator_fans.csv")
fan = fieldlife.fit(fieldlife.LifeData(fans["hours"], fans["status"] == "failure"), "weibull")

for installed in range(2, 7):
    cooling = KOfN(2, [Copies(installed, "fan")])
    point = fieldlife.evaluate_system(cooling, {"fan": fan}, mission=2000).at[0]
    print(f"{installed} fans: P = {point.reliability:.5f}, at least {point.lower:.5f}")
    if point.lower >= TARGET:
        break
