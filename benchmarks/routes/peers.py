"""PYORPS and LION, each installed from PyPI into an environment of its own, against our quick effort."""

from __future__ import annotations

import json
import os
import subprocess
import sys
from argparse import Namespace
from collections.abc import Callable
from functools import partial
from pathlib import Path
from statistics import median

import harness

from towerline.core.line.objectives import OBJECTIVE_NAMES

from .areas import ONE_HEIGHT, Area, read_design
from .built import lay_out
from .scores import Reference, best_known, score_cells, summary
from .trials import QUICK, USAGE, Record, Runner, Trial, audit, usage

PEERS = {"PYORPS": ["pyorps==0.4.0"], "LION": ["lion-sp==0.1.1", "rasterio"]}
_CACHE = Path(os.environ.get("XDG_CACHE_HOME") or Path.home() / ".cache")
ENVIRONMENTS = _CACHE / "towerline" / "peers"
_RACES = 5


def environment(peer: str) -> Path | None:
    """The peer's Python, installed on first use. None, with a message, if that fails."""
    folder = ENVIRONMENTS / peer.lower()
    python = folder / "bin" / "python"
    stamp = folder / "installed.txt"
    if python.exists() and stamp.exists() and stamp.read_text().split() == PEERS[peer]:
        return python
    print(f"Installing {peer} in {folder}", file=sys.stderr, flush=True)
    create = [sys.executable, "-m", "venv", str(folder)]
    install = [str(python), "-m", "pip", "install", "-q", *PEERS[peer]]
    for command in (create, install):
        done = subprocess.run(command, capture_output=True, text=True, check=False)
        if done.returncode:
            message = f"{peer} could not be installed, and is left out:\n{done.stderr[-1000:]}"
            print(message, file=sys.stderr)
            return None
    stamp.write_text(" ".join(PEERS[peer]))
    return python


def peer_runs(runner: Runner, areas: list[Area], limit_s: float) -> dict[Area, dict[str, Record]]:
    """For each area, the record of each peer's search, with its route priced and audited as ours are."""
    pythons = {peer: python for peer in PEERS if (python := environment(peer))}
    cases = [(area, peer) for area in areas for peer in pythons]

    def run(case: tuple[Area, str]) -> Record:
        area, peer = case
        name = f"{area.folder.name}_{peer}_limit{limit_s:g}"
        search = partial(_search, area, peer, pythons[peer], limit_s)
        found = runner.saved(name, search, ours=False)
        if found["failure"]:
            return found
        priced = runner.saved(f"{name}_priced", partial(_priced, area, found["towers"]))
        return {**priced, **found}

    records = dict(zip(cases, runner.each(run, cases)))
    return {area: {peer: records[area, peer] for peer in pythons} for area in areas}


def _search(area: Area, peer: str, python: Path, limit_s: float, folder: Path) -> Record:
    task = folder / "task.json"
    result = folder / "result.json"
    given = {"folder": str(area.folder), "ends": area.ends, "design": read_design(ONE_HEIGHT)}
    task.write_text(json.dumps(given))
    script = Path(__file__).with_name("peer_route.py")
    run = harness.measure([python, "-I", script, peer, task, result], timeout_s=limit_s)
    if run.error:
        return {**usage(run), "failure": run.error.splitlines()[-1][:200]}
    found = json.loads(result.read_text())
    failure = "" if len(found["towers"]) > 1 else "no route"
    return {**usage(run), "search s": found["seconds"], "towers": found["towers"], "failure": failure}


def _priced(area: Area, towers: list[list[float]], folder: Path) -> Record:
    """The peer's own towers, none added or moved, each of the cheapest type that its place allows."""
    geometry = {"type": "LineString", "coordinates": towers}
    line = {
        "type": "FeatureCollection",
        "crs": {"type": "name", "properties": {"name": area.crs}},
        "features": [{"type": "Feature", "properties": {}, "geometry": geometry}],
    }
    (folder / "line.geojson").write_text(json.dumps(line))
    priced = lay_out(area, folder, ROUTES=folder / "line.geojson", AS_BUILT="true")
    broken = audit(area, ONE_HEIGHT, folder / "towers.gpkg")
    count = None if broken is None else sum(map(len, broken.values()))
    return {
        "s": priced["s"],
        "values": [[priced[name] for name in OBJECTIVE_NAMES]],
        "problems": priced["problems"],
        "breaches": count,
    }


def peers(runner: Runner, areas: list[Area], options: Namespace) -> None:
    """Compare each peer's route with the front of our quick effort."""
    ours = runner.run(Trial(area, QUICK) for area in areas)
    theirs = peer_runs(runner, areas, options.peer_limit)
    rows = []
    for area in areas:
        reference = best_known(runner, area)
        cells = summary(ours[Trial(area, QUICK)], reference)
        rows.append({"area": area.name, "tool": "Towerline, quick", **cells})
        for peer, run in theirs[area].items():
            rows.append({"area": area.name, "tool": peer, **_peer_cells(run, reference)})
    note = (
        f"{' and '.join(packages[0] for packages in PEERS.values())}, set up by `benchmarks/routes/peer_route.py`; "
        "their authors might set them up better. Each seeks one cheapest route, and LION takes no DEM. Their towers "
        "are priced where they put them, and their share ignores any breach. `s` is the whole command; `search s` "
        "leaves out a peer's start-up, reading and compiling."
    )
    runner.table("routing-peers", "Against PYORPS and LION", rows, note)


def _peer_cells(run: Record, reference: Reference | None) -> Record:
    cells = {key: run.get(key) for key in (*USAGE, "search s")}
    if run["failure"]:
        return {**cells, "routes": 0, "error": run["failure"]}
    breaches = run["breaches"]
    return {
        **score_cells(run, reference),
        **cells,
        "routes": 1,
        "failed audit": "not audited" if breaches is None else int(breaches > 0),
        "breaches": breaches,
        "problems by placetowers": run["problems"],
    }


def race(runner: Runner, areas: list[Area], options: Namespace) -> None:
    """Time our quick effort and the faster peer in turns: a machine's speed may drift by more than they differ."""
    runs = peer_runs(runner, areas, options.peer_limit)
    rows = []
    for area in areas:
        seconds = {peer: run["s"] for peer, run in runs[area].items() if not run["failure"]}
        if not seconds:
            continue
        peer = min(seconds, key=lambda name: seconds[name])
        python = environment(peer)
        if python is None:
            continue
        search = partial(_search, area, peer, python, options.peer_limit)
        turns = [_race_turn(runner, area, peer, search, turn) for turn in range(_RACES)]
        medians = {key: median(turn[key] for turn in turns) for key in turns[0]}
        ratios = [turn["quick s"] / turn["peer s"] for turn in turns]
        spread = {"least ratio": min(ratios), "median ratio": median(ratios), "most ratio": max(ratios)}
        rows.append({"area": area.name, "peer": peer, **medians, **spread})
    note = (
        f"Medians of {_RACES} turns each. `start-up s` is qgis_process refusing a run with no inputs, and `search s` "
        "is the peer without its start-up, reading and compiling. A ratio is `quick s` over `peer s` in one turn."
    )
    runner.table("routing-race", "The quick effort against the faster peer", rows, note)


def _race_turn(runner: Runner, area: Area, peer: str, search: Callable[[Path], Record], turn: int) -> dict[str, float]:
    # Repeats 0 and 1 belong to other parts, which may have run at another time.
    ours = runner.one(Trial(area, QUICK, repeat=2 + turn))
    theirs = runner.saved(f"{area.folder.name}_{peer}_race{turn}", search)
    idle = runner.saved(f"{area.folder.name}_start_up{turn}", _start_up)
    return {
        "quick s": ours["s"],
        "start-up s": idle["s"],
        "peer s": theirs["s"],
        "search s": theirs["search s"],
    }


def _start_up(_: Path) -> Record:
    return usage(harness.process("paretoroutes", {}, check=False))
