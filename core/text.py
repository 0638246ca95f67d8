"""Text as people and spreadsheets type and save it: encodings, numbers and names."""

from __future__ import annotations

import codecs
import math
import re
import unicodedata
from collections.abc import Sequence
from typing import Callable

from .errors import InputError

_MARKS = (
    (codecs.BOM_UTF32_LE, "utf-32"),
    (codecs.BOM_UTF32_BE, "utf-32"),
    (codecs.BOM_UTF8, "utf-8-sig"),
    (codecs.BOM_UTF16_LE, "utf-16"),
    (codecs.BOM_UTF16_BE, "utf-16"),
)
# Arabic and Persian keyboards give different code points for the same yeh and kaf.
_SAME = str.maketrans("\u2212\u2013\u2019\u064a\u0649\u0643\u066b\u060c\uff0e\uff0c", "--'\u06cc\u06cc\u06a9.,.,")
_GROUPING = " '\u066c"
_NUMBER = re.compile(rf"([+-]?) ?([0-9.,{_GROUPING}]*[0-9][.,]?)([eE][+-]?[0-9]+)?")
_FORMULA = re.compile(r"\s*[=+\-@]|[\t\r]|of:=")


def decode(data: bytes, name: str, fallback: str | None = None) -> str:
    """Unicode in any of its encodings. Nothing marks a legacy code page, so it needs `fallback`."""
    encoding = next((encoding for mark, encoding in _MARKS if data.startswith(mark)), None)
    if encoding is None and 20 * data[:1000].count(0) > len(data[:1000]):
        encoding = "utf-16-be" if data[:1000:2].count(0) > data[1:1000:2].count(0) else "utf-16-le"
    try:
        return data.decode(encoding or "utf-8").lstrip("\ufeff")
    except UnicodeDecodeError as error:
        if fallback is not None and encoding is None:
            return data.decode(fallback, errors="replace")
        line = data.count(b"\n", 0, error.start) + 1
        raise InputError(f"{name}, line {line}, is not Unicode text. Save the file as UTF-8.") from None


def tidy(value: object) -> str:
    """A cell as text with ASCII digits, single spaces and no invisible marks. None is empty, and 1.0 is "1"."""
    if value is None or (isinstance(value, float) and math.isnan(value)):
        return ""
    text = str(int(value) if isinstance(value, float) and value.is_integer() else value)
    if not text.isascii():
        # Persian spelling needs the zero-width non-joiner.
        visible = (letter for letter in text if letter == "\u200c" or unicodedata.category(letter) != "Cf")
        text = unicodedata.normalize("NFC", "".join(str(unicodedata.decimal(letter, letter)) for letter in visible))
    return " ".join(text.split())


def name_key(value: object) -> str:
    """Equal for names that differ only in letter case, spaces, underscores, or the way a number is written."""
    text = unicodedata.normalize("NFKC", tidy(value)).translate(_SAME).casefold()
    if number := re.fullmatch(r"(-?[0-9]+)[.,]([0-9]*?)0*", text):
        return f"{number[1]}.{number[2]}".rstrip(".")
    # "1 12" and "11 2" stay apart.
    return re.sub(r"(?<![0-9]) | (?![0-9])", "", re.sub("[ _\u200c]+", " ", text))


def listed(names: Sequence[str], most: int = 8) -> str:
    """For a message: "a, b and c", or "a, b and 5 more"."""
    shown = list(names) if len(names) <= most else [*names[:most], f"{len(names) - most} more"]
    return f"{', '.join(shown[:-1])} and {shown[-1]}" if len(shown) > 1 else "".join(shown)


def parse_number(text: object, where: str) -> float:
    return parse_numbers([text], lambda _: where)[0]


def parse_numbers(texts: Sequence[object], where: Callable[[int], str], marks: str = ".") -> list[float]:
    """The numbers of one column. `where(index)` names a cell in a message.

    "1,234" may be a decimal or a thousand. It is read as the rest of the column shows. Failing that, `marks` are the
    decimal marks to expect: "." reads "1.234" as a decimal and refuses "1,234", "," does the reverse, "" refuses both.
    """
    readings = [_readings(text) for text in texts]
    shown = {next(iter(reading)) for reading in readings if len(reading) == 1}
    numbers = []
    for index, (text, reading) in enumerate(zip(texts, readings)):
        if not reading:
            found = f"is '{tidy(text)[:40]}'" if tidy(text) else "is empty"
            raise InputError(f"{where(index)} {found}. Give a plain finite number, such as 1250 or 0.5.")
        if len(set(reading.values())) == 1:
            numbers.append(next(iter(reading.values())))
        elif len(shown) == 1:
            numbers.append(reading[next(iter(shown))])
        elif not shown and marks and marks in tidy(text).translate(_SAME):
            numbers.append(reading[marks])
        else:
            small, large = sorted(reading.values(), key=abs)
            raise InputError(
                f"{where(index)} is '{tidy(text)}', which could mean {small:g} or {large:.0f}. "
                f"Write {large:.0f} for the thousands, or {small:.4f} for the decimal."
            )
    return numbers


def decimal_marks(texts: Sequence[object]) -> set[str]:
    """The decimal marks that these cells show beyond doubt."""
    return {next(iter(reading)) for reading in map(_readings, texts) if len(reading) == 1}


def is_number(text: object) -> bool:
    return bool(_readings(text))


def guard_formula(text: str) -> str:
    """With an apostrophe in front, if a spreadsheet would run it as a formula."""
    return f"'{text}" if _FORMULA.match(text) and not is_number(text) else text


def unguard_formula(text: str) -> str:
    return text[1:] if text.startswith("'") and _FORMULA.match(text, 1) else text


def _readings(value: object) -> dict[str, float]:
    """The cell's value under each decimal mark by which it is a number."""
    if isinstance(value, (int, float)):
        return dict.fromkeys(".,", float(value)) if math.isfinite(value) else {}
    text = tidy(value)
    # Persians write a decimal with a slash too. With Latin digits it would be a fraction or a date.
    certain = "\u066b" in text or ("/" in text and re.search("[\u06f0-\u06f9]", str(value)) is not None)
    match = _NUMBER.fullmatch((text.replace("/", ".") if certain else text).translate(_SAME).removeprefix("'"))
    if match is None:
        return {}
    sign, digits, exponent = match.groups("")
    readings = {}
    for mark, other in [(".", ",")] if certain else [(".", ","), (",", ".")]:
        whole, _, fraction = digits.partition(mark)
        grouped = (
            rf"[1-9][0-9]{{0,2}}([{other}{_GROUPING}])([0-9]{{3}}\1)*[0-9]{{3}}|[1-9][0-9]?(,[0-9]{{2}})+,[0-9]{{3}}"
        )
        if re.fullmatch("[0-9]*", fraction) and re.fullmatch("[0-9]*" if exponent else f"[0-9]*|{grouped}", whole):
            number = float(f"{sign}0{re.sub('[^0-9]', '', whole)}.{fraction}{exponent}")
            if math.isfinite(number):
                readings[mark] = number
    return readings
