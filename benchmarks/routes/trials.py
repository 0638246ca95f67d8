"""Timed and audited runs of `paretoroutes`. Each is saved as it ends, and parts that need the same run share it."""

from __future__ import annotations

import hashlib
import importlib.util
import json
import sys
from collections.abc import Callable, Iterable
from concurrent.futures import ThreadPoolExecutor
from dataclasses import dataclass
from functools import cache, lru_cache
from pathlib import Path
from typing import Any, TypeVar

import harness

from towerline.core.routing.front.result import OBJECTIVES

from .areas import DESIGNS, Area, Ends, fingerprint, read

Record = dict[str, Any]
Item = TypeVar("Item")
QUICK, NORMAL, THOROUGH = range(3)
AUDITOR = harness.DATA.parent / "tools" / "audit.py"
_PUBLISHED_BENDS = 6  # for an area whose case names none


@dataclass(frozen=True)
class Trial:
    area: Area
    effort: int = NORMAL
    seed: int = 1
    classic: bool = False
    design: str = "one-height"
    ends: Ends | None = None  # instead of the area's own
    first_routes: bool = False  # stop once the search has routes to start from
    repeat: int = 0  # tells apart runs that are otherwise the same

    @property
    def name(self) -> str:
        words = [self.area.folder.name, self.design, f"effort{self.effort}", f"seed{self.seed}"]
        words += ["classic"] * self.classic + [f"repeat{self.repeat}"] * bool(self.repeat)
        words += ["first"] * self.first_routes
        return "_".join([*words, *(f"{x:.0f},{y:.0f}" for x, y in self.ends or ())])

    def parameters(self) -> dict[str, Any]:
        start, end = (f"{x},{y} [{self.area.crs}]" for x, y in self.ends or self.area.ends)
        result = {**self.area.inputs(self.design), "START": start, "END": end, "EFFORT": self.effort, "SEED": self.seed}
        if self.classic:
            result.update(METHOD=1, BENDS=self.area.case.get("bends", _PUBLISHED_BENDS))
        return {**result, "GENERATIONS": 0, "MAX_ROUTES": 5} if self.first_routes else result


class Runner:
    def __init__(self, jobs: int, reuse: bool, limit_s: float) -> None:
        self._jobs = jobs
        self._reuse = reuse
        self._limit_s = limit_s
        self._code = fingerprint("core/line", "core/routing", "core/nsga2.py", "algorithms/paretoroutes.py")
        self.used: dict[str, Record] = {}  # by the part that is running

    def run(self, trials: Iterable[Trial]) -> dict[Trial, Record]:
        unique = list(dict.fromkeys(trials))
        return dict(zip(unique, self.each(self.one, unique)))

    def each(self, work: Callable[[Item], Record], items: Iterable[Item]) -> list[Record]:
        with ThreadPoolExecutor(self._jobs) as pool:
            return list(pool.map(work, items))

    def one(self, trial: Trial) -> Record:
        return self.saved(trial.name, lambda folder: self._route(trial, folder))

    def saved(self, name: str, work: Callable[[Path], Record], ours: bool = True) -> Record:
        """What `work` gave before, or else what it gives now. A record that is `ours` lapses when the code changes."""
        if name in self.used:
            return self.used[name]
        file = harness.RESULTS / "runs" / name / "record.json"
        if file.exists():
            record = dict(json.loads(file.read_text()))
            if self._reuse or record["code"] in (None, self._code):
                return self.used.setdefault(name, record)
        file.parent.mkdir(parents=True, exist_ok=True)
        record = self.used[name] = {**work(file.parent), "code": self._code if ours else None, "jobs": self._jobs}
        print(f"{name}: {record.get('s', 0):.1f} s {record.get('error', '')}", file=sys.stderr, flush=True)
        if not is_fault(record.get("error", "")):
            file.with_suffix(".part").write_text(json.dumps(record))
            file.with_suffix(".part").replace(file)
        return record

    def table(self, name: str, title: str, rows: list[Record], note: str) -> None:
        if stale := sum(record["code"] not in (None, self._code) for record in self.used.values()):
            note += f" Runs made with earlier code: {stale}."
        if crowded := sum(record["jobs"] > 1 for record in self.used.values()):
            note += f" Runs that shared the machine with others, which lengthens their seconds: {crowded}."
        harness.table(name, title, rows, note)

    def _route(self, trial: Trial, folder: Path) -> Record:
        routes = folder / "routes.gpkg"
        towers = folder / "towers.gpkg"
        parameters = {**trial.parameters(), "ROUTES": routes, "TOWERS": towers}
        run = harness.process("paretoroutes", parameters, self._limit_s, check=False)
        record = {**usage(run), "error": run.error, "values": []}
        if run.error:
            return record
        rows = read(routes)
        return {
            **record,
            "values": [[row[name] for name in OBJECTIVES] for row in rows],
            "corridors": len({row["corridor"] for row in rows}),
            "digest": hashlib.sha256(json.dumps([rows, read(towers)]).encode()).hexdigest(),
            "broken": audit(trial.area, trial.design, towers, routes),
        }


def usage(run: harness.Measured) -> Record:
    return {"s": run.seconds, "CPU s": run.cpu_seconds, "MB": run.peak_mb}


def is_fault(error: str) -> bool:
    """A crash or a time-out, rather than a refusal."""
    return "Traceback" in error or error.startswith(("not done in", "exit status"))


def audit(area: Area, design: str, towers: Path, routes: Path | None = None) -> dict[str, list[str]] | None:
    """The rules broken by each route that breaks any. None without the reference data's auditor."""
    if not AUDITOR.exists():
        return None
    rules = json.loads((DESIGNS / f"{design}.json").read_text())
    results = _auditor().audit_layer(_audited_area(area.folder), rules, towers, routes)
    return {str(route_id): broken for route_id, (_, broken) in results.items() if broken}


def audited(records: Iterable[Record]) -> str:
    """One cell on the audit of these runs."""
    done = [record for record in records if not record["error"]]
    if not done or any(record["broken"] is None for record in done):
        return "not audited"
    routes, failed = (sum(len(record[key]) for record in done) for key in ("values", "broken"))
    return f"{failed} of {routes} FAIL" if failed else f"all {routes} pass"


@cache
def _auditor() -> Any:
    spec = importlib.util.spec_from_file_location("audit", AUDITOR)
    module = importlib.util.module_from_spec(spec)
    spec.loader.exec_module(module)
    return module


@lru_cache(maxsize=2)
def _audited_area(folder: Path) -> Any:
    return _auditor().Area(folder)
