"""Share of the best-known front against time."""

from __future__ import annotations

from argparse import Namespace
from math import ceil

import harness
from matplotlib.figure import Figure
from matplotlib.ticker import NullFormatter, ScalarFormatter

from .areas import Area
from .fronts import EFFORTS, method_trials
from .peers import peer_runs
from .scores import best_known
from .trials import Runner

_LOOKS = {
    "guided": {"label": "Towerline: quick, normal, thorough", "color": "#0072b2", "marker": "o"},
    "classic": {"label": "The published method", "color": "#e69f00", "marker": "s", "linestyle": ""},
    "PYORPS": {"label": "PYORPS, one route", "color": "#009e73", "marker": "^", "linestyle": ""},
    "LION": {"label": "LION, one route", "color": "#cc79a7", "marker": "v", "linestyle": ""},
}


def plot(runner: Runner, areas: list[Area], options: Namespace) -> None:
    runs = runner.run(trial for area in areas for trial in method_trials(area, options.methods).values())
    theirs = peer_runs(runner, areas, options.peer_limit)
    columns = min(len(areas), 3)
    rows = ceil(len(areas) / columns)
    figure = Figure((max(3.4 * columns, 7), 2.7 * rows + 0.8), 110)
    grid = figure.subplots(rows, columns, sharex=True, sharey=True, squeeze=False)
    handles = {}
    for axes, area in zip(grid.flat, areas):
        ours = {name: runs[trial] for name, trial in method_trials(area, options.methods).items()}
        series = {
            "guided": [ours[name] for name in EFFORTS if name in ours],
            "classic": [ours["classic"]] if "classic" in ours else [],
            **{peer: [run] for (where, peer), run in theirs.items() if where is area},
        }
        reference = best_known(runner, area)
        for name, records in series.items():
            points = [(run["s"], reference.share(run["values"])) for run in records if reference and run.get("values")]
            if points:
                (handles[name],) = axes.plot(*zip(*points), **_LOOKS[name], clip_on=False)
        axes.axhline(1, color="grey", linewidth=0.7, linestyle="--")
        axes.set(title=area.name, xscale="log")
        axes.spines[["top", "right"]].set_visible(False)
    first = grid[0, 0]
    low, high = first.get_xlim()
    first.set_xticks([tick for tick in (1, 2, 5, 10, 20, 50, 100, 200, 500, 1000) if low / 2 <= tick <= high * 1.5])
    first.xaxis.set_major_formatter(ScalarFormatter())
    first.xaxis.set_minor_formatter(NullFormatter())
    first.set_ylim(bottom=0)
    for axes in grid.flat[len(areas) :]:
        axes.set_visible(False)
    figure.supxlabel("Seconds for the whole command", fontsize=10)
    figure.supylabel("Share of the best-known front", fontsize=10)
    figure.legend(handles=list(handles.values()), loc="upper center", ncol=max(columns + 1, 2), frameon=False)
    figure.tight_layout(rect=(0, 0, 1, 1 - 0.45 / figure.get_figheight()))
    figure.savefig(harness.RESULTS / "routing-share.png")
    print(f"Share against time: {harness.RESULTS / 'routing-share.png'}\n", flush=True)
