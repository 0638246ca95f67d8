"""What a user chooses for one search."""

from __future__ import annotations

from dataclasses import dataclass


@dataclass(frozen=True)
class Settings:
    """The parameters of `paretoroutes` that steer the search."""

    effort: int = 1  # an index into `effort.EFFORTS`
    seed: int = 1
    classic: bool = False
    bends: int = 0  # guided: the most allowed; classic: the exact count; 0 leaves it open
    population: int | None = None  # None leaves it to the effort
    generations: int | None = None
    max_routes: int = 50

    def allows_bends(self, count: int) -> bool:
        if not self.bends:
            return True
        return count == self.bends if self.classic else count <= self.bends
