"""Timed and audited runs of `paretoroutes`. Each is saved as it ends, and parts that need the same run share it."""

from __future__ import annotations

import hashlib
import importlib
import json
import sys
import threading
from collections.abc import Callable, Iterable
from concurrent.futures import ThreadPoolExecutor
from dataclasses import dataclass
from functools import cache, lru_cache
from pathlib import Path
from typing import Any, TypeVar

import harness

from towerline.core.line.objectives import OBJECTIVE_NAMES

from .areas import ONE_HEIGHT, Area, Ends, fingerprint, read, read_design
from .switches import plugin_without

Record = dict[str, Any]
Item = TypeVar("Item")
QUICK, NORMAL, THOROUGH = range(3)
AUDITOR = harness.DATA.parent / "tools" / "audit.py"
USAGE = ("s", "CPU s", "MB")  # the keys of a run's time and memory
_PUBLISHED_BENDS = 6  # for an area whose case names none
_ERROR_CHARACTERS = 300
_COPYING = threading.Lock()
# A saved run is made again when the source at these paths changes.
_ROUTING_CODE = ("core/line", "core/routing", "core/nsga2.py", "algorithms/paretoroutes.py")


@dataclass(frozen=True)
class Trial:
    """The settings of one run of `paretoroutes`."""

    area: Area
    effort: int = NORMAL
    seed: int = 1
    classic: bool = False
    design: str = ONE_HEIGHT
    ends: Ends | None = None  # instead of the area's own
    first_routes: bool = False  # stop once the search has routes to start from
    without: str = ""  # a mechanism of SWITCHES to switch off
    repeat: int = 0  # tells apart runs that are otherwise the same

    @property
    def terminals(self) -> Ends:
        return self.ends or self.area.ends

    @property
    def name(self) -> str:
        """The name of the folder in which the run is saved."""
        words = [self.area.folder.name, self.design, f"effort{self.effort}", f"seed{self.seed}"]
        if self.classic:
            words.append("classic")
        if self.repeat:
            words.append(f"repeat{self.repeat}")
        if self.first_routes:
            words.append("first")
        if self.without:
            words += ["without", *self.without.split()]
        if self.ends:
            words += [f"{x:.0f},{y:.0f}" for x, y in self.ends]
        return "_".join(words)

    def parameters(self) -> dict[str, Any]:
        """The inputs of `paretoroutes`."""
        parameters = self.area.inputs(self.design)
        for name, (x, y) in zip(("START", "END"), self.terminals):
            parameters[name] = f"{x},{y} [{self.area.crs}]"
        parameters.update(EFFORT=self.effort, SEED=self.seed)
        if self.classic:
            parameters.update(METHOD=1, BENDS=self.area.case.get("bends", _PUBLISHED_BENDS))
        if self.first_routes:
            parameters.update(GENERATIONS=0, MAX_ROUTES=5)
        return parameters


class Runner:
    """Makes runs, `jobs` at a time, and saves each one's record so that it is not made again."""

    def __init__(self, jobs: int, reuse: bool, limit_s: float) -> None:
        self._jobs = jobs
        self._reuse = reuse
        self._limit_s = limit_s
        self._code = fingerprint(*_ROUTING_CODE)
        self.used: dict[str, Record] = {}  # the records that the current part has asked for, by name

    def run(self, trials: Iterable[Trial]) -> dict[Trial, Record]:
        """The record of each trial, in their order."""
        unique = list(dict.fromkeys(trials))
        return dict(zip(unique, self.each(self.one, unique)))

    def each(self, work: Callable[[Item], Record], items: Iterable[Item]) -> list[Record]:
        """Do the work for each item, `jobs` at a time."""
        with ThreadPoolExecutor(self._jobs) as pool:
            return list(pool.map(work, items))

    def one(self, trial: Trial) -> Record:
        return self.saved(trial.name, lambda folder: self._route(trial, folder))

    def saved(self, name: str, work: Callable[[Path], Record], ours: bool = True) -> Record:
        """The record saved under this name, or else a new one from `work`, which is given a folder to write in.

        A record that is `ours` expires when the routing code changes.
        """
        if name in self.used:
            return self.used[name]
        file = harness.RESULTS / "runs" / name / "record.json"
        if file.exists():
            record = dict(json.loads(file.read_text()))
            if self._reuse or not self._is_stale(record):
                return self.used.setdefault(name, record)
        file.parent.mkdir(parents=True, exist_ok=True)
        record = work(file.parent)
        record.update(code=self._code if ours else None, jobs=self._jobs)
        self.used[name] = record
        error = record.get("error", "")
        print(f"{name}: {record.get('s', 0):.1f} s {error}", file=sys.stderr, flush=True)
        if not is_fault(error):
            # In two steps, so that a benchmark that is stopped leaves no half-written record.
            file.with_suffix(".part").write_text(json.dumps(record))
            file.with_suffix(".part").replace(file)
        return record

    def table(self, name: str, title: str, rows: list[Record], note: str) -> None:
        """Print and save a table. Its note also counts the runs whose figures are less reliable."""
        if stale := sum(map(self._is_stale, self.used.values())):
            note += f" Runs made with earlier code: {stale}."
        if crowded := sum(record["jobs"] > 1 for record in self.used.values()):
            note += f" Runs that shared the machine with others, which lengthens their seconds: {crowded}."
        harness.table(name, title, rows, note)

    def _is_stale(self, record: Record) -> bool:
        return record["code"] not in (None, self._code)

    def _route(self, trial: Trial, folder: Path) -> Record:
        routes = folder / "routes.gpkg"
        towers = folder / "towers.gpkg"
        parameters = {**trial.parameters(), "ROUTES": routes, "TOWERS": towers}
        with _COPYING:
            plugin = plugin_without(trial.without)
        run = harness.process("paretoroutes", parameters, self._limit_s, check=False, plugin=plugin)
        record = {**usage(run), "error": run.error, "values": []}
        if run.error:
            return record
        rows = read(routes)
        return {
            **record,
            "values": [[row[name] for name in OBJECTIVE_NAMES] for row in rows],
            "corridors": len({row["corridor"] for row in rows}),
            "digest": hashlib.sha256(json.dumps([rows, read(towers)]).encode()).hexdigest(),
            "broken": audit(trial.area, trial.design, towers, routes),
        }


def usage(run: harness.Measured) -> Record:
    """The run's time and memory, under the keys of USAGE."""
    return {"s": run.seconds, "CPU s": run.cpu_seconds, "MB": run.peak_mb}


def error_cell(error: str) -> Record:
    """The end of an error message, as a table cell."""
    return {"error": error[-_ERROR_CHARACTERS:]}


def is_fault(error: str) -> bool:
    """Whether the error is a crash or a time-out, rather than a refusal."""
    return "Traceback" in error or error.startswith(("not done in", "exit status"))


def audit(area: Area, design: str, towers: Path, routes: Path | None = None) -> dict[str, list[str]] | None:
    """The rules broken by each route that breaks any. None without the reference data's auditor."""
    if not AUDITOR.exists():
        return None
    results = _auditor().audit_layer(_audited_area(area.folder), read_design(design), towers, routes)
    return {str(route_id): broken for route_id, (_, broken) in results.items() if broken}


def audit_cells(records: Iterable[Record]) -> Record:
    """The table cells that count these runs' routes, and those of them that break a rule."""
    done = [record for record in records if not record["error"]]
    routes = sum(len(record["values"]) for record in done)
    if not done or any(record["broken"] is None for record in done):
        return {"routes": routes, "failed audit": "not audited"}
    return {"routes": routes, "failed audit": sum(len(record["broken"]) for record in done)}


@cache
def _auditor() -> Any:
    sys.path.append(str(AUDITOR.parent))  # It imports the modules beside it by name.
    return importlib.import_module(AUDITOR.stem)


@lru_cache(maxsize=2)
def _audited_area(folder: Path) -> Any:
    return _auditor().Area(folder)
