"""How a long calculation reports its progress, and finds out that the user pressed Cancel."""

from __future__ import annotations

from dataclasses import dataclass, replace
from typing import Callable

from .errors import Cancelled


def _ignore(_: object) -> None:
    return None


@dataclass(frozen=True)
class Progress:
    """The callbacks of one job. `Progress()` is silent and never cancels."""

    on_fraction: Callable[[float], None] = _ignore
    is_cancelled: Callable[[], bool] = lambda: False
    info: Callable[[str], None] = _ignore
    warn: Callable[[str], None] = _ignore

    def check(self) -> None:
        """Raise `Cancelled` if the user asked to stop. Long loops call this at least about once a second."""
        if self.is_cancelled():
            raise Cancelled

    def report(self, fraction: float) -> None:
        """Report how much of the job is done, from 0 to 1. Raises `Cancelled` as `check` does."""
        self.check()
        self.on_fraction(min(max(float(fraction), 0.0), 1.0))

    def part(self, start: float, end: float) -> Progress:
        """The `Progress` for one step of this job. The step's 0 to 1 becomes the job's `start` to `end`."""

        def on_fraction(fraction: float) -> None:
            self.on_fraction(start + (end - start) * fraction)

        return replace(self, on_fraction=on_fraction)
