"""What the benchmarks share: timed runs of the real qgis_process, the reference data, and saved Markdown tables.

Importing this also makes the checkout importable as `towerline`, and the scripts and the tests' helper modules by name.
"""

from __future__ import annotations

import atexit
import json
import os
import platform
import subprocess
import sys
import tempfile
import time
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field, replace
from functools import cache
from pathlib import Path
from typing import Any

ROOT = Path(__file__).resolve().parents[1]
# The reference data. This folder may not exist.
DATA = Path(os.environ.get("TOWERLINE_DATA") or ROOT.parent / "shared" / "data").resolve()
RESULTS = Path(os.environ.get("TOWERLINE_RESULTS") or ROOT / "build" / "bench").resolve()

sys.path.append(str(ROOT / "scripts"))
sys.path += sorted({str(file.parent) for file in (ROOT / "tests").rglob("test_*.py")})

from headless import load_package  # noqa: E402
from qgis_process import Profile, as_arguments  # noqa: E402

load_package()

# Linux counts a parent's memory into its child's peak, so a small process starts the one that is measured.
_METER = """
import json, resource, subprocess, sys, time
began = time.perf_counter()
try:
    status = subprocess.run(sys.argv[3:], timeout=float(sys.argv[2]) or None).returncode
except subprocess.TimeoutExpired:
    status = None
used = resource.getrusage(resource.RUSAGE_CHILDREN)
with open(sys.argv[1], "w") as file:
    json.dump([status, time.perf_counter() - began, used.ru_utime + used.ru_stime, used.ru_maxrss / 1024], file)
"""


@dataclass(frozen=True)
class Measured:
    """The time, memory and outcome of one command."""

    seconds: float  # by the clock, start-up included
    cpu_seconds: float
    peak_mb: float
    output: str
    error: str  # empty after success
    results: dict[str, Any] = field(default_factory=dict)  # of a Processing algorithm


class CancelChecks:
    """Records when a search asks whether it is cancelled. Give `is_cancelled` to its `Progress`."""

    def __init__(self) -> None:
        self.times_s: list[float] = []

    def is_cancelled(self) -> bool:
        self.times_s.append(time.monotonic())
        return False

    def longest_wait_s(self) -> float:
        """The longest time between two checks, which is how long Cancel may take."""
        return max(later - earlier for earlier, later in zip(self.times_s, self.times_s[1:]))


def measure(
    command: Sequence[Any], environment: Mapping[str, str] | None = None, timeout_s: float | None = None
) -> Measured:
    """Run any command. A failure or a time-out is not raised, but given in `error`."""
    with tempfile.TemporaryDirectory() as folder:
        figures = Path(folder) / "figures.json"
        meter = [sys.executable, "-S", "-c", _METER, figures, timeout_s or 0, *command]
        done = subprocess.run(list(map(str, meter)), env=environment, capture_output=True, text=True, check=False)
        if not figures.exists():
            raise RuntimeError(f"{command[0]} could not be started:\n{done.stderr}")
        status, seconds, cpu_seconds, peak_mb = json.loads(figures.read_text())
    if status is None:
        error = f"not done in {timeout_s:g} s"
    elif status != 0:
        error = done.stderr.strip() or f"exit status {status}"
    else:
        error = ""
    return Measured(seconds, cpu_seconds, peak_mb, done.stdout, error)


def process(
    algorithm: str,
    parameters: Mapping[str, Any],
    timeout_s: float | None = None,
    check: bool = True,
    plugin: Path = ROOT,
) -> Measured:
    """Run a Towerline algorithm through qgis_process. A list repeats its name. With `check`, a failure is raised."""
    command = _profile(plugin).command("--json", "run", f"towerline:{algorithm}", "--", *as_arguments(parameters))
    run = measure(command, _profile(plugin).environment, timeout_s)
    if not run.error:
        return replace(run, results=json.loads(run.output)["results"])
    if check:
        raise RuntimeError(f"{algorithm} failed:\n{run.error}")
    # qgis_process prints the message twice, after warnings of its own.
    lines = [line for line in run.error.splitlines() if "DeprecationWarning" not in line]
    message = "\n".join(dict.fromkeys(lines)).strip()
    return replace(run, error=message or "exit status other than 0, and no message")


@cache
def _profile(plugin: Path) -> Profile:
    profile = Profile(plugin)
    atexit.register(profile.__exit__)
    # The first start fills the profile, and is slower than any that a user sees later.
    subprocess.run(profile.command("plugins"), env=profile.environment, capture_output=True, check=False)
    return profile


def machine() -> str:
    """One line on the hardware, to stand beside the figures."""
    lines = Path("/proc/cpuinfo").read_text().splitlines()
    models = [line.partition(":")[2].strip() for line in lines if line.startswith("model name")]
    model = models[0] if models else platform.machine()
    return f"{len(os.sched_getaffinity(0))} cores of {model}, Python {platform.python_version()}"


def markdown(rows: Sequence[Mapping[str, Any]]) -> str:
    """A table whose columns are the rows' keys. A float keeps three figures or more; None is an empty cell."""
    columns = list(dict.fromkeys(name for row in rows for name in row))
    lines = [columns, ["---"] * len(columns)]
    lines += [[_cell(row.get(name)) for name in columns] for row in rows]
    return "\n".join(f"| {' | '.join(line)} |" for line in lines)


def table(name: str, title: str, rows: Sequence[Mapping[str, Any]], note: str = "") -> None:
    """Print the table, and save it as `name`.md among the results."""
    body = markdown(rows) if rows else "Nothing was run."
    paragraphs = [f"### {title}", note, body]
    text = "\n\n".join(filter(None, paragraphs)) + "\n"
    RESULTS.mkdir(parents=True, exist_ok=True)
    (RESULTS / f"{name}.md").write_text(text, encoding="utf-8")
    print(text, flush=True)


def _cell(value: Any) -> str:
    if isinstance(value, float):
        return f"{value:,.0f}" if abs(value) >= 100 else f"{value:.3g}"
    return "" if value is None else " ".join(str(value).split()).replace("|", "\\|")
