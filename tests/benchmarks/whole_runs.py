"""Wall time and memory of whole commands, and what a kill at a random moment leaves behind.

python tests/benchmarks/whole_runs.py [--kills N]

The peer is a Python process that only imports the libraries an analyst's own script would need.
"""

import argparse
import hashlib
import json
import random
import subprocess
import sys
import tempfile
import time
from pathlib import Path

import numpy as np
import pandas as pd
import psutil

EXAMPLE = Path(__file__).parents[2] / "pipelines" / "pump_station.yaml"
FIELDLIFE = [sys.executable, "-m", "fieldlife"]
PEER = [sys.executable, "-c", "import lifelines, matplotlib.figure"]


def measure(command):
    """Seconds, and the peak resident memory in MB of the process and its workers together."""
    start, peak = time.perf_counter(), 0
    process = psutil.Popen(command, stdout=subprocess.DEVNULL, stderr=subprocess.DEVNULL)
    while process.poll() is None:
        try:
            peak = max(peak, sum(each.memory_info().rss for each in [process, *process.children(True)]))
        except psutil.NoSuchProcess:
            continue
        time.sleep(0.01 if time.perf_counter() - start < 1 else 0.1)
    if process.returncode:
        raise SystemExit(f"{command} ended with status {process.returncode}")
    return time.perf_counter() - start, peak / 1e6


def large_study(folder, components=200, records=100_000):
    """Simulated Weibull lives, about half of them suspended, and one system of all the components."""
    rng = np.random.default_rng(1)
    names = [f"part {number:03}" for number in range(components)]
    part = np.arange(records) % components
    scale = rng.uniform(5_000, 50_000, components)[part]
    life = scale * rng.weibull(rng.uniform(0.8, 3.5, components)[part])
    seen = scale * rng.uniform(0.1, 1.7, records)
    table = {
        "component": np.take(names, part),
        "time": np.ceil(np.minimum(life, seen)),
        "failed": life <= seen,
    }
    pd.DataFrame(table).to_csv(folder / "lives.csv", index=False)
    pairs = [{"parallel": names[first : first + 2]} for first in range(0, components, 2)]
    study = {
        "time_unit": "h",
        "mission": 500,
        "records": {"lives": {"file": "lives.csv"}},
        "elements": {name: {"component": name} for name in names},
        "systems": {"plant": {"series": pairs}},
    }
    (folder / "large.yaml").write_text(json.dumps(study))
    return folder / "large.yaml"


def is_whole(out):
    """Every file is there, and is the one that a single run wrote."""
    written = json.loads((out / ".fieldlife" / "written.json").read_text())
    return "report.pdf" in written and all(
        (out / name).is_file() and hashlib.sha256((out / name).read_bytes()).hexdigest() == checksum
        for name, checksum in written.items()
    )


def survive_kills(out, seconds, kills):
    """Half the kills fall anywhere in a run, and half while its files are being replaced."""
    rng, whole = random.Random(1), 0
    for attempt in range(kills):
        command = [*FIELDLIFE, "run", EXAMPLE, "--out", out, "--seed", str(attempt + 2)]
        with subprocess.Popen(command, stdout=subprocess.DEVNULL, stderr=subprocess.PIPE, text=True) as run:
            if attempt % 2:
                next(line for line in run.stderr if "Writing" in line)
            time.sleep(rng.uniform(0, 0.06 if attempt % 2 else seconds))
            run.kill()
        whole += is_whole(out)
    return whole


def main():
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--kills", type=int, default=20)
    kills = parser.parse_args().kills
    with tempfile.TemporaryDirectory() as scratch:
        folder = Path(scratch)
        commands = {
            "Peer: importing lifelines and matplotlib": PEER,
            "`fieldlife --help`": [*FIELDLIFE, "--help"],
            "The example study, both formats": [*FIELDLIFE, "run", EXAMPLE, "--out", folder / "example"],
            "200 components, 100,000 records, `--jobs 2`": [
                *(*FIELDLIFE, "run", large_study(folder)),
                *("--out", folder / "large", "--jobs", "2"),
            ],
        }
        measure(PEER)
        figures = {name: measure(command) for name, command in commands.items()}
        (peer, _), _, (example, _), _ = figures.values()
        print("| Command | Seconds | Times the peer | Peak memory, MB |\n|---|---|---|---|")
        for name, (seconds, megabytes) in figures.items():
            print(f"| {name} | {seconds:.2f} | {seconds / peer:.2f} | {megabytes:.0f} |")
        print(f"\nWhole reports after {kills} kills: {survive_kills(folder / 'example', example, kills)}")


if __name__ == "__main__":
    main()
