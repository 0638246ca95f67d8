"""Invented names for places and rivers."""

from __future__ import annotations

from collections.abc import Iterator
from itertools import count

import numpy as np

_STEMS = (
    "Alder Ash Barrow Bram Brack Cald Carn Cress Dun Elm Fern Fox Gar Hale Hart Hazel Holm Kel Kes Lark Lin Mar Mere "
    "Nor Oak Orm Pen Quar Raven Rush Sedge Sil Stan Tarn Thorn Ul Wen Whin Wil Yar"
)
_PLACE_ENDINGS = "bourne bridge by combe cote dale den field ford garth holt hurst ley mouth stead stow wick worth"
_RIVER_ENDINGS = " Water", " Brook", " Beck", " Burn"
_PREFIXES = "", "Upper ", "Lower ", "Little ", "Great "


class Names:
    """A source of names in random order. No name is given twice."""

    def __init__(self, rng: np.random.Generator) -> None:
        stems = _STEMS.split()
        places = [stem + ending for stem in stems for ending in _PLACE_ENDINGS.split()]
        rivers = [stem + ending for stem in stems for ending in _RIVER_ENDINGS]
        self._places = _shuffled(places, rng)
        self._rivers = _shuffled(rivers, rng)

    def place(self) -> str:
        return next(self._places)

    def river(self) -> str:
        return next(self._rivers)


def _shuffled(names: list[str], rng: np.random.Generator) -> Iterator[str]:
    """Yield names without end. When all are used, they repeat with a prefix, and later also with a number."""
    names = [names[index] for index in rng.permutation(len(names))]
    for repeat in count():
        number, prefix = divmod(repeat, len(_PREFIXES))
        suffix = f" {number + 1}" if number else ""
        yield from (_PREFIXES[prefix] + name + suffix for name in names)
