"""Reading one source of records."""

import datetime
import hashlib
from dataclasses import dataclass, field
from pathlib import Path

import pandas as pd

from fieldlife.errors import InputError
from fieldlife.records.account import FileReport, SourceReport
from fieldlife.records.events import EventData
from fieldlife.records.lives import LifeData
from fieldlife.records.settings import SourceSettings
from fieldlife.records.wear import WearData


@dataclass(frozen=True, eq=False)
class Source:
    """What one source of records holds, by component."""

    report: SourceReport
    time_unit: str | None
    lives: dict[str, LifeData] = field(default_factory=dict)
    histories: dict[str, EventData] = field(default_factory=dict)
    wear: dict[str, WearData] = field(default_factory=dict)
    derived_lives: pd.DataFrame | None = None


def read_source(
    name: str,
    settings: SourceSettings,
    *,
    folder: Path,
    time_unit: str | None,
    as_of: datetime.date | None,
    frame: pd.DataFrame | None = None,
) -> Source:
    """Read a plain life table or inspections."""
    content = b"" if frame is not None else (folder / str(settings.file)).read_bytes()
    table = frame if frame is not None else pd.read_csv(folder / str(settings.file))
    lives = {}
    for component, rows in table.groupby("component") if "component" in table else [(name, table)]:
        extra = {role: rows[role] for role in ("count", "entry", "unit", "mode") if role in rows}
        if "time_from" in rows:
            lives[str(component)] = LifeData.from_inspections(rows["time_from"], rows["time_to"], **extra)
        elif "time" in rows and "event" not in rows:
            status = rows.get("status", pd.Series("failure", index=rows.index))
            if not status.isin(["failure", "suspension"]).all():
                raise InputError("unknown status", file=settings.file)
            lives[str(component)] = LifeData(rows["time"], status == "failure", **extra)
        else:
            raise InputError("not a life table", file=settings.file)
    counts = {"rows_read": len(table), "rows_used": len(table), "rows_filtered": 0, "rows_set_aside": 0}
    digest = hashlib.sha256(content).hexdigest()
    file = FileReport(file=settings.file or name, holds="records", sha256=digest, format="text", **counts)
    return Source(SourceReport(layout="lives", files=(file,), **counts), time_unit, lives)
