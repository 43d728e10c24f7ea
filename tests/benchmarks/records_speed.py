"""Time and memory for turning simulated work orders into lives, against pandas.read_csv on the same file.

python tests/benchmarks/records_speed.py [ROWS]
"""

import datetime
import multiprocessing
import sys
import tempfile
import time
from concurrent.futures import ProcessPoolExecutor
from pathlib import Path

import numpy as np
import pandas as pd

from fieldlife.records.settings import SourceSettings
from fieldlife.records.source import read_source

AS_OF = datetime.date(2025, 1, 1)
ORDERS_PER_MACHINE = 20
PARTS = ["pump", "belt", "motor", "valve", "bearing", "seal", "filter", "controller"]
REMARKS = ["leak found, seal changed", "worn", 'replaced 2" hose', "noise at start", "as planned"]
KINDS = {
    "dates": "unit, date, component, event",
    "export": "also order number, time of day, quoted remarks, downtime",
}
REPEATS = 3


def write_files(folder, rows, kind):
    rng = np.random.default_rng(1)
    machines = rows // ORDERS_PER_MACHINE
    names = np.array([f"{number:06}" for number in range(machines)], dtype=object)
    age = rng.integers(365, 3650, machines)
    start = np.datetime64(AS_OF) - age
    fleet = pd.DataFrame({"unit": names, "start": start, "site": rng.choice(["north", "south"], machines)})
    fleet.to_csv(folder / "fleet.csv", index=False)
    unit = rng.integers(machines, size=rows)
    moment = start[unit] + (rng.random(rows) * age[unit] * 86400).astype("timedelta64[s]")
    log = pd.DataFrame(
        {
            "unit": names[unit],
            "date": moment if kind == "export" else moment.astype("datetime64[D]"),
            "component": rng.choice(PARTS, rows),
            "event": rng.choice(["failure", "replacement"], rows),
        }
    )
    if kind == "export":
        log.insert(0, "order", [f"WO-{number}" for number in range(rows)])
        log["remark"], log["downtime (h)"] = rng.choice(REMARKS, rows), rng.gamma(2, 4, rows).round(1)
    log.to_csv(folder / "log.csv", index=False)
    return int((log["event"] == "failure").sum())


def cpu_seconds(work, runs=1):
    """Small files are read several times over, so that every timing is equally exposed to noise."""
    began = time.process_time()
    for _ in range(runs):
        work()
    return (time.process_time() - began) / runs


def measure(folder, failures, runs):
    """The least CPU seconds for fieldlife and for pandas, taken in turn, and the peak memory in MB."""
    settings = SourceSettings(file="log.csv", fleet={"file": "fleet.csv"})

    def ours():
        source = read_source("log", settings, folder=folder, time_unit="d", as_of=AS_OF)
        assert sum(lives.failures for lives in source.lives.values()) == failures

    def peer():
        pd.read_csv(folder / "log.csv", parse_dates=["date"])

    seconds = np.min([(cpu_seconds(ours, runs), cpu_seconds(peer, runs)) for _ in range(REPEATS)], axis=0)
    return *seconds, peak_megabytes()


def peak_megabytes():
    if sys.platform == "win32":
        return float("nan")
    import resource

    return resource.getrusage(resource.RUSAGE_SELF).ru_maxrss / (2**20 if sys.platform == "darwin" else 2**10)


def in_fresh_process(function, *arguments):
    with ProcessPoolExecutor(1, multiprocessing.get_context("spawn")) as pool:
        return pool.submit(function, *arguments).result()


def main(most_rows):
    print("| Columns | Rows | Machines | fieldlife, s | read_csv, s | Ratio | Growth | Peak memory, MB |")
    print("|---|---|---|---|---|---|---|---|")
    for kind, columns in KINDS.items():
        before = None
        for rows in (most_rows // 10, most_rows):
            with tempfile.TemporaryDirectory() as folder:
                failures = in_fresh_process(write_files, Path(folder), rows, kind)
                ours, peer, memory = in_fresh_process(measure, Path(folder), failures, most_rows // rows)
            growth = f"{ours / before:.1f}" if before else ""
            cells = [columns, f"{rows:,}", f"{rows // ORDERS_PER_MACHINE:,}", f"{ours:.2f}", f"{peer:.2f}"]
            print(f"| {' | '.join(cells)} | {ours / peer:.1f} | {growth} | {memory:.0f} |", flush=True)
            before = ours


if __name__ == "__main__":
    main(int(sys.argv[1]) if len(sys.argv) > 1 else 1_000_000)
