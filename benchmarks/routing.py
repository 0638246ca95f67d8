"""Routing benchmarks, timed through qgis_process: on the sample, and on real areas where they are given.

Real areas are read from $TOWERLINE_DATA, as areas/NAME/ and cases/NAME.json. Each run is saved in build/bench/runs as
it ends, and is not made again until the routing code changes. So a benchmark that was stopped continues where it was,
and parts or areas that were run separately can be joined in one table. Delete that folder to measure again.
"""

from __future__ import annotations

import argparse
from collections.abc import Callable

import harness
from routes import areas, built, field_rules, fronts, mechanisms, pairs, peers, plot, trials

Part = Callable[[trials.Runner, list[areas.Area], argparse.Namespace], None]

PARTS: dict[str, tuple[Part, str]] = {
    "methods": (fronts.methods, "the three efforts and the classic method"),
    "peers": (peers.peers, "PYORPS and LION, installed from PyPI on first use"),
    "plot": (plot.plot, "share against time, from the runs of the two parts above"),
    "race": (peers.race, "the quick effort and the faster peer, timed in turns"),
    "seeds": (fronts.seeds, "several seeds, and the range of each objective"),
    "swapped": (fronts.swapped, "start and end swapped"),
    "terminals": (fronts.terminals, "other terminals"),
    "catalogue": (fronts.catalogue, "several seeds under a tower catalogue, against its own best-known front"),
    "mechanisms": (mechanisms.mechanisms, "the catalogue runs with each mechanism of the search switched off"),
    "rules": (field_rules.field_rules, "the price of real sag, weather, tower loads and width, in money and time"),
    "built": (built.built, "the front against the built line"),
    "pairs": (pairs.pairs, "random pairs of free terminals, and each refusal"),
    "length": (fronts.length, "samples of different lengths"),
}
DEFAULT_PARTS = ["methods", "peers", "plot"]


def parse_options() -> argparse.Namespace:
    listing = "parts:\n" + "\n".join(f"  {name:10} {about}" for name, (_, about) in PARTS.items())
    parser = argparse.ArgumentParser(
        description=__doc__, epilog=listing, formatter_class=argparse.RawDescriptionHelpFormatter
    )
    methods = [*fronts.EFFORTS, "classic"]
    parts_help = f"or all; default: {' '.join(DEFAULT_PARTS)}"
    add = parser.add_argument
    add("parts", nargs="*", default=DEFAULT_PARTS, metavar="PART", help=parts_help)
    add("--areas", nargs="+", choices=areas.names(), default=areas.names(), help="default: all")
    add("--methods", nargs="+", choices=methods, default=methods, help="default: all")
    add(
        "--designs", nargs="+", default=["weather", "400kv-usd"], help="for `rules`: weather, or a built-in file's name"
    )
    add("--seeds", type=_count, default=5, help="how many (5)")
    add("--others", type=_count, default=1, help="pairs of other terminals in each area (1)")
    add("--pairs", type=_count, default=30, help="random pairs in each area (30)")
    add("--lengths", nargs="+", type=float, default=[100, 1000], metavar="KM", help="(100 1000)")
    add("--limit", type=float, default=1800, metavar="S", help="for one run of ours (1800)")
    add("--peer-limit", type=float, default=120, metavar="S", help="for one run of a peer (120)")
    add("--jobs", type=_count, default=1, help="runs at a time (1); more make each one slower")
    add("--reuse", action="store_true", help="also take saved runs of earlier code, and say so")
    options = parser.parse_args()
    if unknown := set(options.parts) - {*PARTS, "all"}:
        parser.error(f"no such part: {', '.join(sorted(unknown))}. Choose from {', '.join(PARTS)}.")
    return options


def _count(text: str) -> int:
    if int(text) < 1:
        raise argparse.ArgumentTypeError("give 1 or more")
    return int(text)


def main() -> None:
    options = parse_options()
    print(f"{harness.machine()}; {options.jobs} at a time. Tables are saved in {harness.RESULTS}.")
    if areas.names() == [areas.SAMPLE]:
        print(f"No real areas in {harness.DATA}, so only the sample is run.")
    if not trials.AUDITOR.exists():
        print(f"No independent auditor at {trials.AUDITOR}, so routes are not audited.")
    print(flush=True)
    runner = trials.Runner(options.jobs, options.reuse, options.limit)
    # The `length` part makes its own samples, so alone it needs no area.
    chosen = [] if options.parts == ["length"] else [areas.load(name) for name in options.areas]
    for name in PARTS if "all" in options.parts else options.parts:
        part, _ = PARTS[name]
        runner.used.clear()
        part(runner, chosen, options)


if __name__ == "__main__":
    main()
