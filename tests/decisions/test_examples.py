"""The two published examples in pipelines/."""

from fractions import Fraction
from pathlib import Path

import pytest

import fieldlife

PIPELINES = Path(__file__).parents[2] / "pipelines"


def test_the_harvester_through_five_levels():
    # Each level: the part's cost, then all the costs of its group, in thousands.
    levels = [
        (500, [200, 300, 120, 500, 150, 50]),
        (350, [150, 350]),
        (80, [120, 80, 50, 100]),
        (60, [15, 5, 60]),
        (7, [7, 10, 30, 8, 5]),
    ]
    power = Fraction(1)
    for own, group in levels:
        power *= Fraction(1, own) / sum(Fraction(1, cost) for cost in group)
    required = fieldlife.run(PIPELINES / "harvester.yaml").to_dict()["allocation"]["harvester"]
    assert len(required) == 20
    assert 1 - required["belt"] == pytest.approx(1 - 0.8 ** float(power), rel=1e-9)


def test_the_radio_link_gives_the_published_failure_probability():
    link = fieldlife.run(PIPELINES / "radio_link.yaml").to_dict()["systems"]["radio link"]
    assert round(link["at"][0]["unreliability"], 3) == 0.134
    assert link["reliability_class"] == 0
