"""A rule, and a place where a line breaks it."""

from __future__ import annotations

from collections.abc import Iterable
from dataclasses import dataclass

# A length breaks its limit only beyond this, so that towers with rounded coordinates still pass.
LENGTH_TOLERANCE_M = 0.005
# The searches allow themselves less than that, so that what they choose always passes the check.
ROUNDING_M = 1e-3
# The spotter follows the ground to about a centimetre, so the check of a clearance must allow a little more than that.
CLEARANCE_TOLERANCE_M = 0.05


@dataclass(frozen=True)
class Rule:
    """`name` is public: the field `problems` holds it. `wording` may use the fields of a `Breach`."""

    name: str
    wording: str


@dataclass(frozen=True)
class Breach:
    """One broken rule. A rule that has nothing to measure leaves `measured` and `limit` out."""

    rule: Rule
    tower: int  # from 0; for a span or a section, the tower at its start
    measured: float | None = None
    limit: float | None = None
    subject: str = ""  # the tower's type, or what is crossed
    case: str = ""  # the name of the weather case

    def text(self) -> str:
        """The breach in words, for a layer or a report. No code reads this text back."""
        details = self.rule.wording.format(
            measured=self.measured, limit=self.limit, subject=self.subject, case=self.case
        )
        return f"{self.rule.name}: {details}"


def towers_by_rule(breaches: Iterable[Breach]) -> dict[str, list[int]]:
    """For the name of each broken rule, the towers at which it is broken, each once."""
    towers: dict[str, dict[int, None]] = {}
    for breach in breaches:
        towers.setdefault(breach.rule.name, {})[breach.tower] = None
    return {name: list(places) for name, places in towers.items()}


def texts_by_tower(breaches: Iterable[Breach], tower_count: int) -> list[str]:
    """For each tower, its breaches and those of the span ahead in words. It is empty where no rule is broken."""
    texts: list[list[str]] = [[] for _ in range(tower_count)]
    for breach in breaches:
        texts[breach.tower].append(breach.text())
    return ["; ".join(each) for each in texts]
