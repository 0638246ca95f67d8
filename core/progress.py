"""How long work reports to its caller and learns of Cancel."""

from __future__ import annotations

from dataclasses import dataclass, replace
from typing import Callable

from .errors import Cancelled


def _ignore(_: object) -> None:
    return None


@dataclass(frozen=True)
class Progress:
    """Callbacks of one job. `Progress()` is silent and never cancels."""

    on_fraction: Callable[[float], None] = _ignore
    is_cancelled: Callable[[], bool] = lambda: False
    info: Callable[[str], None] = _ignore
    warn: Callable[[str], None] = _ignore

    def check(self) -> None:
        """Raise `Cancelled` if the user asked to stop. Long loops call this about once a second or more."""
        if self.is_cancelled():
            raise Cancelled

    def report(self, fraction: float) -> None:
        self.check()
        self.on_fraction(min(max(float(fraction), 0.0), 1.0))

    def part(self, start: float, end: float) -> Progress:
        """The progress of a step that fills this job from `start` to `end`."""
        return replace(self, on_fraction=lambda fraction: self.on_fraction(start + (end - start) * fraction))
