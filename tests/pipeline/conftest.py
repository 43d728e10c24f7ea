import pytest

# Exponential by hand: the pump has 3 failures in 3,000 h, the valve 1 in 10,000 h.
LIVES = """component,time,status,count
pump,100,failure,1
pump,400,failure,1
pump,900,failure,1
pump,800,suspension,2
valve,1000,failure,1
valve,3000,suspension,3
"""
STUDY = """format: 1
time_unit: h
mission: 100
records:
  lives: {file: lives.csv}
elements:
  pump: {component: pump, law: exponential}
  valve: {component: valve, law: exponential}
systems:
  station: {series: [valve, {parallel: [{copies: 2, of: pump}]}], target: 0.9}
"""


@pytest.fixture
def study(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    (tmp_path / "lives.csv").write_text(LIVES)
    (tmp_path / "study.yaml").write_text(STUDY)
    return tmp_path / "study.yaml"
