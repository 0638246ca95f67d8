"""Share of the best-known front against time."""

from __future__ import annotations

from argparse import Namespace
from math import ceil
from typing import Any

import harness
from matplotlib.axes import Axes
from matplotlib.figure import Figure
from matplotlib.ticker import NullFormatter, ScalarFormatter

from .areas import Area
from .fronts import EFFORTS, method_trials
from .peers import peer_runs
from .scores import Reference, best_known
from .trials import Record, Runner

_STYLES = {
    "guided": {"label": "Towerline: quick, normal, thorough", "color": "#0072b2", "marker": "o"},
    "classic": {"label": "The published method", "color": "#e69f00", "marker": "s", "linestyle": ""},
    "PYORPS": {"label": "PYORPS, one route", "color": "#009e73", "marker": "^", "linestyle": ""},
    "LION": {"label": "LION, one route", "color": "#cc79a7", "marker": "v", "linestyle": ""},
}
_TICKS_S = (1, 2, 5, 10, 20, 50, 100, 200, 500, 1000)


def plot(runner: Runner, areas: list[Area], options: Namespace) -> None:
    """Draw a panel for each area, with a point for each of our methods and each peer."""
    trials = {area: method_trials(area, options.methods) for area in areas}
    runs = runner.run(trial for area in areas for trial in trials[area].values())
    theirs = peer_runs(runner, areas, options.peer_limit)
    columns = min(len(areas), 3)
    rows = ceil(len(areas) / columns)
    figure = Figure(figsize=(max(3.4 * columns, 7), 2.7 * rows + 0.8), dpi=110)
    panels = figure.subplots(rows, columns, sharex=True, sharey=True, squeeze=False).ravel()
    handles = {}
    for axes, area in zip(panels, areas):
        ours = {name: runs[trial] for name, trial in trials[area].items()}
        series = {
            "guided": [ours[name] for name in EFFORTS if name in ours],
            "classic": [ours["classic"]] if "classic" in ours else [],
            **{peer: [run] for peer, run in theirs[area].items()},
        }
        if reference := best_known(runner, area):
            handles.update(_draw_series(axes, series, reference))
        axes.axhline(1, color="grey", linewidth=0.7, linestyle="--")
        axes.set(title=area.name, xscale="log")
        axes.spines[["top", "right"]].set_visible(False)
    _set_shared_axes(panels[0])
    for axes in panels[len(areas) :]:
        axes.set_visible(False)
    figure.supxlabel("Seconds for the whole command", fontsize=10)
    figure.supylabel("Share of the best-known front", fontsize=10)
    figure.legend(handles=list(handles.values()), loc="upper center", ncol=columns + 1, frameon=False)
    legend_inches = 0.45
    figure.tight_layout(rect=(0, 0, 1, 1 - legend_inches / figure.get_figheight()))
    path = harness.RESULTS / "routing-share.png"
    figure.savefig(path)
    print(f"Share against time: {path}\n", flush=True)


def _draw_series(axes: Axes, series: dict[str, list[Record]], reference: Reference) -> dict[str, Any]:
    """Returns the line of each series that has a point, for the legend."""
    lines = {}
    for name, runs in series.items():
        routed = [run for run in runs if run.get("values")]
        if routed:
            seconds = [run["s"] for run in routed]
            shares = [reference.share(run["values"]) for run in routed]
            (lines[name],) = axes.plot(seconds, shares, **_STYLES[name], clip_on=False)
    return lines


def _set_shared_axes(axes: Axes) -> None:
    low, high = axes.get_xlim()
    axes.set_xticks([tick for tick in _TICKS_S if low / 2 <= tick <= high * 1.5])
    axes.xaxis.set_major_formatter(ScalarFormatter())
    axes.xaxis.set_minor_formatter(NullFormatter())
    axes.set_ylim(bottom=0)
