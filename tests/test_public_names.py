import subprocess
import sys

import fieldlife
from fieldlife import blocks

# Released names. This list only grows.
NAMES = """FieldlifeError FitError InputError LifeData LimitError analyse estimate_survival evaluate_system
fit from_reliability from_scipy goodness_of_fit make_law rank_regression run to_reliability to_scipy"""
BLOCKS = """And AtLeast Constant Copies Cuts Dependence Element InOrder KOfN Link Markov Network Not Or
Parallel Paths Series Standby Xor"""

WATCH_GLOBAL_STATE = """
import os, random, sys, numpy as np, pandas as pd, fieldlife
def state():
    options = np.geterr(), np.get_printoptions(), pd.get_option("display.width")
    return options, np.random.get_state()[1].tolist(), random.getstate(), sys.getrecursionlimit(), os.getcwd()
before = state()
elements = {"a": {"component": "a"}}
systems = {"s": {"series": ["a"], "target": 0.9}}
study = {"mission": 1, "records": {"a": {}}, "elements": elements, "systems": systems}
fieldlife.run(study, frames={"a": pd.DataFrame({"time": [5, 9, 30]})}, out=sys.argv[1], resamples=49)
assert state() == before
"""


def test_the_public_names_are_the_released_ones():
    for module, names in ((fieldlife, NAMES), (blocks, BLOCKS)):
        assert sorted(module.__all__) == sorted(names.split())
        assert all(callable(getattr(module, name)) for name in module.__all__)


def test_a_whole_run_prints_nothing_and_changes_no_global_state(tmp_path):
    done = subprocess.run(
        [sys.executable, "-c", WATCH_GLOBAL_STATE, tmp_path], capture_output=True, text=True
    )
    assert (done.returncode, done.stdout, done.stderr) == (0, "", "")
