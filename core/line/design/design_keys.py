"""Reads the values of a design's JSON, and names the key at fault when one is wrong."""

from __future__ import annotations

import difflib
import json
import math
import re
from typing import Any, NoReturn

from ...errors import InputError
from .formats import FORMATS, known_keys
from .labels import label_at, named, with_labels_and_keys
from .line_design import class_key

# Far beyond any real design. They catch a value in the wrong unit, and keep the arithmetic finite.
MAX_LENGTH_M = 1e7
MAX_PRICE = 1e18
MISSING = "is missing. Add it."
# Control characters, and halves of surrogate pairs, which cannot be written to a file.
_CONTROL = re.compile("[\x00-\x1f\x7f\ud800-\udfff]")


class DesignError(InputError):
    """A fault in a design. `key` is the path of the key at fault, such as `towers[1].heights[0].cost`, from 0."""

    def __init__(self, key: str, reason: str, source: str = "") -> None:
        design = f"Line design {source}" if source else "Line design"
        # The advice for an unknown key is about spelling, and needs no labels.
        worded = with_labels_and_keys(reason) if label_at(key) else reason
        super().__init__(f"{design}: {named(key)} {worded}" if key else f"{design} {reason}")
        self.key = key
        self.reason = reason


def shown(value: Any) -> str:
    """A value as a message quotes it, cut short if it is long."""
    if isinstance(value, float):
        return f"{value:g}"
    return json.dumps(value, ensure_ascii=False, default=str)[:60]


class Keys:
    """One JSON object of the design, which knows its own path. A null is a key left out."""

    def __init__(self, values: Any, path: str, part: str, file_format: int) -> None:
        if not isinstance(values, dict):
            raise DesignError(path, f"must be a set of keys in braces, not {shown(values)}.")
        self._values = values
        self._prefix = f"{path}." if path else ""
        self.format = file_format
        known = known_keys(part, file_format)
        for key in values:
            if key not in known:
                if key in known_keys(part, FORMATS[-1]):
                    self.fail(key, 'is a key of format 2, but the file has format 1. Write "format": 2 at its top.')
                alike = difflib.get_close_matches(str(key).strip().lower(), known, 1)
                hint = f"Did you mean {alike[0]}?" if alike else f"The keys here are {', '.join(known)}."
                self.fail(key, f"is not a known key. {hint}")

    def fail(self, key: str, reason: str) -> NoReturn:
        raise DesignError(f"{self._prefix}{key}", reason)

    def has(self, key: str) -> bool:
        return self._values.get(key) is not None

    def _required(self, key: str) -> Any:
        if not self.has(key):
            self.fail(key, MISSING)
        return self._values[key]

    def number(self, key: str, lowest: float, highest: float, limits: str = "") -> float:
        """A required number within a range. `limits` says in words where the range comes from."""
        value = self._required(key)
        if isinstance(value, bool) or not isinstance(value, (int, float)) or not math.isfinite(value):
            self.fail(key, f"must be a number, without quotes or a unit, not {shown(value)}.")
        if not lowest <= value <= highest:
            origin = f" The limits are {limits}." if limits else ""
            self.fail(key, f"must be between {lowest:g} and {highest:g}, not {value:g}.{origin}")
        return float(value)

    def optional(self, key: str, lowest: float, highest: float) -> float | None:
        return self.number(key, lowest, highest) if self.has(key) else None

    def count(self, key: str, highest: int) -> int:
        """A whole number, which is 1 if it is left out."""
        number = self.optional(key, 1, highest) or 1.0
        if not number.is_integer():
            self.fail(key, "must be a whole number.")
        return int(number)

    def text(self, key: str, default: str | None = None) -> str:
        """A text on one line, with single spaces. It is required unless it has a default."""
        if default is not None and not self.has(key):
            return default
        value = self._required(key)
        if not isinstance(value, str):
            self.fail(key, f"must be text in double quotes, not {shown(value)}.")
        text = _on_one_line(value) or default
        if text is None:
            self.fail(key, "is empty. Fill it in.")
        return text

    def flag(self, key: str) -> bool:
        value = self._values.get(key)
        if value is not None and not isinstance(value, bool):
            self.fail(key, f"must be true or false, without quotes, not {shown(value)}.")
        return bool(value)

    def group(self, key: str, part: str) -> Keys:
        """A required object, which may have only the keys of this part of a design."""
        return Keys(self._required(key), f"{self._prefix}{key}", part, self.format)

    def groups(self, key: str, part: str) -> list[Keys]:
        """A required list of such objects."""
        items = self._required(key)
        if not isinstance(items, list) or not items:
            self.fail(key, "must be a list in square brackets, with at least one entry.")
        return [Keys(item, f"{self._prefix}{key}[{index}]", part, self.format) for index, item in enumerate(items)]

    def optional_groups(self, key: str, part: str) -> list[Keys]:
        """A list of such objects, which may be empty or left out."""
        return [] if self._values.get(key) in (None, []) else self.groups(key, part)

    def named_groups(self, key: str, part: str) -> dict[str, Keys]:
        """Such objects under names of the user's choice. Names must differ by more than capitals and spaces."""
        items = self._values[key] if self.has(key) else {}
        if not isinstance(items, dict):
            self.fail(key, f"must be a set of names in braces, each with its own keys, not {shown(items)}.")
        groups: dict[str, Keys] = {}
        for given, item in items.items():
            name = _on_one_line(given)
            if not name:
                self.fail(key, "has an entry with no name. Name it, or remove it.")
            if class_key(name) in map(class_key, groups):
                self.fail(f"{key}.{name}", "is given twice. Keep one.")
            groups[name] = Keys(item, f"{self._prefix}{key}.{name}", part, self.format)
        return groups


def _on_one_line(text: str) -> str:
    return " ".join(_CONTROL.sub(" ", text).split())
