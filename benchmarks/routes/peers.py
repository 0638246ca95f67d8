"""PYORPS and LION, each installed from PyPI into an environment of its own, against our quick effort."""

from __future__ import annotations

import json
import os
import subprocess
import sys
from argparse import Namespace
from functools import partial
from pathlib import Path
from statistics import median

import harness

from towerline.core.routing.front.result import OBJECTIVES

from .areas import ONE_HEIGHT, Area
from .built import lay_out
from .scores import best_known, summary
from .trials import QUICK, Record, Runner, Trial, audit, usage

PEERS = {"PYORPS": ["pyorps==0.4.0"], "LION": ["lion-sp==0.1.1", "rasterio"]}
ENVIRONMENTS = Path(os.environ.get("XDG_CACHE_HOME") or Path.home() / ".cache") / "towerline" / "peers"
_RACES = 5


def environment(peer: str) -> Path | None:
    """The peer's Python, installed on first use. None, with a message, if that fails."""
    folder = ENVIRONMENTS / peer.lower()
    python = folder / "bin" / "python"
    stamp = folder / "installed.txt"
    if not (python.exists() and stamp.exists() and stamp.read_text().split() == PEERS[peer]):
        print(f"Installing {peer} in {folder}", file=sys.stderr, flush=True)
        for command in ([sys.executable, "-m", "venv", folder], [python, "-m", "pip", "install", "-q", *PEERS[peer]]):
            done = subprocess.run(command, capture_output=True, text=True, check=False)
            if done.returncode:
                print(f"{peer} could not be installed, and is left out:\n{done.stderr[-1000:]}", file=sys.stderr)
                return None
        stamp.write_text(" ".join(PEERS[peer]))
    return python


def peer_runs(runner: Runner, areas: list[Area], limit_s: float) -> dict[tuple[Area, str], Record]:
    pythons = {peer: python for peer in PEERS if (python := environment(peer))}
    cases = [(area, peer) for area in areas for peer in pythons]

    def run(case: tuple[Area, str]) -> Record:
        area, peer = case
        name = f"{area.folder.name}_{peer}_limit{limit_s:g}"
        found = runner.saved(name, partial(_search, area, peer, pythons[peer], limit_s), ours=False)
        if found["failure"]:
            return found
        return {**runner.saved(f"{name}_priced", partial(_priced, area, found["towers"])), **found}

    return dict(zip(cases, runner.each(run, cases)))


def _search(area: Area, peer: str, python: Path, limit_s: float, folder: Path) -> Record:
    task = folder / "task.json"
    result = folder / "result.json"
    task.write_text(json.dumps({"folder": str(area.folder), "ends": area.ends, "design": ONE_HEIGHT}))
    run = harness.measure([python, "-I", Path(__file__).with_name("peer_route.py"), peer, task, result], None, limit_s)
    if run.error:
        return {**usage(run), "failure": run.error.splitlines()[-1][:200]}
    found = json.loads(result.read_text())
    failure = "" if len(found["towers"]) > 1 else "no route"
    return {**usage(run), "search s": found["seconds"], "towers": found["towers"], "failure": failure}


def _priced(area: Area, towers: list[list[float]], folder: Path) -> Record:
    """The peer's own towers, none added or moved, each of the cheapest type that its place allows."""
    line = {
        "type": "FeatureCollection",
        "crs": {"type": "name", "properties": {"name": area.crs}},
        "features": [{"type": "Feature", "properties": {}, "geometry": {"type": "LineString", "coordinates": towers}}],
    }
    (folder / "line.geojson").write_text(json.dumps(line))
    priced = lay_out(area, folder, ROUTES=folder / "line.geojson", AS_BUILT="true")
    broken = audit(area, "one-height", folder / "towers.gpkg")
    count = None if broken is None else sum(map(len, broken.values()))
    return {
        "s": priced["s"],
        "values": [[priced[name] for name in OBJECTIVES]],
        "problems": priced["problems"],
        "breaches": count,
    }


def peers(runner: Runner, areas: list[Area], options: Namespace) -> None:
    ours = runner.run(Trial(area, QUICK) for area in areas)
    theirs = peer_runs(runner, areas, options.peer_limit)
    rows = []
    for area in areas:
        reference = best_known(runner, area)
        quick = ours[Trial(area, QUICK)]
        rows.append({"area": area.name, "tool": "Towerline, quick", "routes": len(quick["values"])})
        rows[-1] |= summary(quick, reference)
        for peer, run in ((peer, run) for (where, peer), run in theirs.items() if where is area):
            rows.append({"area": area.name, "tool": peer, "routes": int(not run["failure"]), "audit": run["failure"]})
            rows[-1] |= {key: run.get(key) for key in ("s", "CPU s", "MB", "search s")}
            if not run["failure"]:
                cost = run["values"][0][0]
                verdict = "not audited" if run["breaches"] is None else f"breaches: {run['breaches']}"
                rows[-1] |= {
                    "share": reference and f"{reference.share(run['values']):.3f}",
                    "cheapest": cost,
                    "above best": reference and reference.above_cheapest(cost),
                    "audit": verdict,
                    "problems by placetowers": run["problems"],
                }
    note = (
        f"{' and '.join(packages[0] for packages in PEERS.values())}, set up by `benchmarks/routes/peer_route.py`; "
        "their authors might set them up better. Each seeks one cheapest route, and LION takes no DEM. Their towers "
        "are priced where they put them, and their share ignores any breach. `s` is the whole command; `search s` "
        "leaves out a peer's start-up, reading and compiling."
    )
    runner.table("routing-peers", "Against PYORPS and LION", rows, note)


def race(runner: Runner, areas: list[Area], options: Namespace) -> None:
    """The two take turns, since a machine's speed may drift by more than they differ."""
    runs = peer_runs(runner, areas, options.peer_limit)
    rows = []
    for area in areas:
        finished = {peer: run["s"] for (own, peer), run in runs.items() if own is area and not run["failure"]}
        peer = min(finished, key=finished.__getitem__, default=None)
        if peer is None or (python := environment(peer)) is None:
            continue
        turns = []
        for turn in range(_RACES):
            ours = runner.one(Trial(area, QUICK, repeat=2 + turn))
            search = partial(_search, area, peer, python, options.peer_limit)
            theirs = runner.saved(f"{area.folder.name}_{peer}_race{turn}", search)
            idle = runner.saved(f"{area.folder.name}_start_up{turn}", _start_up)
            turns.append(
                {"quick s": ours["s"], "start-up s": idle["s"], "peer s": theirs["s"], "search s": theirs["search s"]}
            )
        medians = {key: median(turn[key] for turn in turns) for key in turns[0]}
        ratios = ", ".join(f"{turn['quick s'] / turn['peer s']:.2f}" for turn in turns)
        rows.append({"area": area.name, "peer": peer, **medians, "ratios": ratios})
    note = (
        f"Medians of {_RACES} turns each. `start-up s` is qgis_process refusing a run with no inputs, and `search s` "
        "is the peer without its start-up, reading and compiling."
    )
    runner.table("routing-race", "The quick effort against the faster peer", rows, note)


def _start_up(_: Path) -> Record:
    return usage(harness.process("paretoroutes", {}, check=False))
