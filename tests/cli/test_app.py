import json
import os
import re
import shlex
import subprocess
import sys
from datetime import date
from pathlib import Path

import pytest

from fieldlife.cli.app import main

SCHEDULE = Path(__file__).parents[2] / "pipelines" / "schedule"
STUDY = """mission: 100
elements:
  a: {law: exponential, rate: 0.001, cost: 10}
  b: {reliability: 0.5, cost: 10}
systems:
  s: {parallel: [a, b], target: %s}
"""


@pytest.fixture
def command(tmp_path, monkeypatch, capsys):
    """Runs the command in this process; gives its exit status, standard output and standard error."""
    monkeypatch.chdir(tmp_path)
    monkeypatch.setattr(os, "environ", {**os.environ, "COLUMNS": "200"})
    Path("met.yaml").write_text(STUDY % 0.9)
    Path("worn.yaml").write_text("elements: {a: {law: exponential, rate: 0.001, cost: 70, planned_cost: 1}}")
    Path("missed.yaml").write_text(STUDY % 0.99)
    Path("lives.csv").write_text("time,status\n100,failure\n300,failure\n400,suspension\n")
    Path("log.csv").write_text("unit,time,event\nA,100,failure\nA,300,failure\nA,500,end\n")

    def call(line):
        monkeypatch.setattr(sys, "argv", ["fieldlife", *shlex.split(line)])
        with pytest.raises(SystemExit) as stop:
            main()
        return (stop.value.code, *capsys.readouterr())

    return call


@pytest.mark.parametrize(
    ("line", "path", "expected", "shown"),
    [
        ("fit lives.csv --law exponential", "components/lives/laws/exponential/params/rate", 2 / 800, "400"),
        ("flow log.csv", "flows/log/mtbf", 250, "250"),
        ("system met.yaml", "systems/s/at/0/unreliability", 0.5 * 0.09516258196, "0.9524"),
        ("allocate met.yaml", "allocation/s/a", 1 - 0.1**0.5, "0.684"),
        ("maintenance worn.yaml", "maintenance/a/cost_rate", 0.001 * 70, "0.07"),
    ],
)
def test_each_command_prints_json_or_tables(command, line, path, expected, shown):
    status, out, _ = command(f"{line} --json")
    found = json.loads(out)
    for step in path.split("/"):
        found = found[int(step) if step.isdigit() else step]
    assert (status, found) == (0, pytest.approx(expected))
    status, out, _ = command(line)
    assert status == 0
    assert shown in out


def test_a_missed_target_exits_3_with_the_report_written(command):
    status, out, err = command("run missed.yaml --out out --quiet")
    assert (status, out, err) == (3, "", "target missed: s\n")
    assert Path("out/report.pdf").read_bytes().startswith(b"%PDF")


def test_maintenance_says_what_it_lacks(command):
    assert "planned_cost" in command("maintenance met.yaml")[2]


def test_progress_is_plain_lines_off_a_terminal(command):
    _, _, err = command("system met.yaml --json")
    assert re.fullmatch(r"\d{4}-\d\d-\d\d \d\d:\d\d:\d\d Solving systems\n", err)


@pytest.mark.parametrize(
    ("line", "says"),
    [
        ("run nothing.csv --out out", ["nothing.csv", "no such file"]),
        ("run . --out out", ["cannot be read"]),
        ("run met.yaml --out lives.csv", ["lives.csv is not a folder"]),
        ("fit lives.csv --confidence 90", ["--confidence", "90", "below 1"]),
        ("fit lives.csv --at -5", ["--at", "-5"]),
        ("fit lives.csv --at nan", ["--at", "nan"]),
        ("fit lives.csv --law weibul", ["weibul", "'weibull'"]),
        ("fit lives.csv --resamples 1000000000", ["--resamples", "100000 or less"]),
        ("fit lives.csv --as-of 01/02/2025", ["--as-of", "YYYY-MM-DD"]),
        ("fit lives.csv --lang de", ["--lang", "'en' or 'ru'"]),
        ("fit lives.csv --jobs 0", ["--jobs", "1 or more"]),
        ("fit lives.csv --bogus", ["--bogus"]),
        ("fit met.yaml", ["met.yaml", "no records"]),
        ("flow lives.csv", ["no event log", "fieldlife fit"]),
        ("system lives.csv", ["no systems"]),
        ("init lives.csv --out met.yaml", ["met.yaml", "exists"]),
    ],
)
def test_bad_input_exits_2_with_a_remedy(command, line, says):
    status, out, err = command(line)
    assert (status, out) == (2, "")
    assert [words for words in says if words not in err] == []
    assert not Path("out").exists()


def test_control_codes_in_names_do_not_reach_the_terminal(command):
    Path("odd.csv").write_text("component,time\n\x1b[2J[bold]x,5\n")
    _, out, err = command("fit odd.csv --resamples 0")
    assert "\x1b" not in out + err
    assert "[bold]x" in out


def test_a_drafted_study_can_be_checked_and_run(command):
    assert command("init lives.csv --out drafted.yaml")[0] == 0
    assert command("check drafted.yaml")[0] == 0
    assert (
        json.loads(command("fit drafted.yaml --json --resamples 0")[1])["components"]["lives"]["failures"]
        == 2
    )


def test_an_exported_model_gives_the_same_answer(command):
    assert command("export met.yaml --out model.xml")[0] == 0
    system = json.loads(command("system model.xml --at 100 --json")[1])["systems"]["s"]
    assert system["at"][0]["unreliability"] == pytest.approx(0.5 * 0.09516258196)


def test_help_loads_no_heavy_package():
    script = "import sys, fieldlife.cli.app; print({'numpy', 'pandas', 'pydantic'} & set(sys.modules))"
    assert subprocess.run([sys.executable, "-c", script], capture_output=True, text=True).stdout == "set()\n"


def cron_line():
    return (SCHEDULE / "crontab").read_text().splitlines()[-1].split(maxsplit=5)[5].replace(r"\%", "%")


def systemd_line():
    line = re.search(r"^ExecStart=(.*)", (SCHEDULE / "fieldlife.service").read_text(), re.MULTILINE)[1]
    return line.replace("$$", "$").replace("%%", "%")


@pytest.mark.skipif(os.name != "posix", reason="needs a POSIX shell")
@pytest.mark.parametrize("line", [cron_line, systemd_line])
def test_the_scheduled_commands_write_a_report(tmp_path, line):
    (tmp_path / "study.yaml").write_text(STUDY % 0.9)
    paths = {
        "FIELDLIFE": Path(sys.executable).with_name("fieldlife"),
        "STUDY": tmp_path / "study.yaml",
        "OUT": tmp_path,
    }
    started = date.today()
    subprocess.run(
        line(), shell=True, check=True, env=os.environ | {key: str(path) for key, path in paths.items()}
    )
    as_of = json.loads((tmp_path / "results.json").read_text("utf-8"))["provenance"]["as_of"]
    assert started <= date.fromisoformat(as_of) <= date.today()
