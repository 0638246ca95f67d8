"""Text as people and spreadsheets type and save it: encodings, numbers and names."""

from __future__ import annotations

import codecs
import math
import re
import unicodedata
from collections.abc import Sequence
from typing import Callable

from .errors import InputError

_BYTE_ORDER_MARKS = (
    (codecs.BOM_UTF32_LE, "utf-32"),
    (codecs.BOM_UTF32_BE, "utf-32"),
    (codecs.BOM_UTF8, "utf-8-sig"),
    (codecs.BOM_UTF16_LE, "utf-16"),
    (codecs.BOM_UTF16_BE, "utf-16"),
)
_ZERO_WIDTH_NON_JOINER = "\u200c"  # invisible, but part of Persian spelling
_ARABIC_DECIMAL_MARK = "\u066b"
_PERSIAN_DIGIT = re.compile("[\u06f0-\u06f9]")
# Characters that mean the same, but that different keyboards and programs write differently.
_EQUIVALENTS = str.maketrans(
    {
        "\N{MINUS SIGN}": "-",
        "\N{EN DASH}": "-",
        "\N{RIGHT SINGLE QUOTATION MARK}": "'",
        "\N{ARABIC LETTER YEH}": "\N{ARABIC LETTER FARSI YEH}",
        "\N{ARABIC LETTER ALEF MAKSURA}": "\N{ARABIC LETTER FARSI YEH}",
        "\N{ARABIC LETTER KAF}": "\N{ARABIC LETTER KEHEH}",
        _ARABIC_DECIMAL_MARK: ".",
        "\N{ARABIC COMMA}": ",",
        "\N{FULLWIDTH FULL STOP}": ".",
        "\N{FULLWIDTH COMMA}": ",",
    }
)
_THOUSANDS_MARKS = " '\N{ARABIC THOUSANDS SEPARATOR}"  # besides the point and the comma
_NUMBER = re.compile(rf"([+-]?) ?([0-9.,{_THOUSANDS_MARKS}]*[0-9][.,]?)([eE][+-]?[0-9]+)?")  # sign, digits, exponent
_INDIAN_GROUPS = r"[1-9][0-9]?(,[0-9]{2})+,[0-9]{3}"  # such as 12,34,567
_FORMULA = re.compile(r"\s*[=+\-@]|[\t\r]|of:=")


def decode(data: bytes, name: str, fallback: str | None = None) -> str:
    """Decode a file in any Unicode encoding. A legacy code page cannot be detected, so give it as `fallback`."""
    encoding = _detect_encoding(data)
    try:
        return data.decode(encoding or "utf-8").lstrip("\ufeff")
    except UnicodeDecodeError as error:
        if fallback is not None and encoding is None:
            return data.decode(fallback, errors="replace")
        line = data.count(b"\n", 0, error.start) + 1
        raise InputError(f"{name}, line {line}, is not Unicode text. Save the file as UTF-8.") from None


def _detect_encoding(data: bytes) -> str | None:
    for mark, encoding in _BYTE_ORDER_MARKS:
        if data.startswith(mark):
            return encoding
    # In UTF-16, each ASCII character has one zero byte. Its position shows the byte order.
    head = data[:1000]
    if 20 * head.count(0) > len(head):
        return "utf-16-be" if head[::2].count(0) > head[1::2].count(0) else "utf-16-le"
    return None


def tidy(value: object) -> str:
    """A cell as text, with ASCII digits, single spaces and no invisible marks. None is empty, and 1.0 is "1"."""
    if value is None or (isinstance(value, float) and math.isnan(value)):
        return ""
    text = str(int(value) if isinstance(value, float) and value.is_integer() else value)
    if not text.isascii():
        kept = (each for each in text if not _is_format_mark(each))
        with_ascii_digits = "".join(str(unicodedata.decimal(each, each)) for each in kept)
        text = unicodedata.normalize("NFC", with_ascii_digits)
    return " ".join(text.split())


def _is_format_mark(character: str) -> bool:
    """Whether this is an invisible mark, such as one for text direction, that is not part of the spelling."""
    return unicodedata.category(character) == "Cf" and character != _ZERO_WIDTH_NON_JOINER


def name_key(value: object) -> str:
    """A key for comparing names. It ignores letter case, spaces, underscores, and the way a number is written."""
    text = unicodedata.normalize("NFKC", tidy(value)).translate(_EQUIVALENTS).casefold()
    if number := re.fullmatch(r"(-?[0-9]+)[.,]([0-9]*?)0*", text):
        return f"{number[1]}.{number[2]}".rstrip(".")
    spaced = re.sub(f"[ _{_ZERO_WIDTH_NON_JOINER}]+", " ", text)
    # A space between two digits is kept, so that "1 12" differs from "11 2".
    return re.sub(r"(?<![0-9]) | (?![0-9])", "", spaced)


def listed(names: Sequence[str], most: int = 8) -> str:
    """Join names for a message: "a, b and c", or "a, b and 5 more"."""
    shown = list(names) if len(names) <= most else [*names[:most], f"{len(names) - most} more"]
    return f"{', '.join(shown[:-1])} and {shown[-1]}" if len(shown) > 1 else "".join(shown)


def parse_number(text: object, where: str) -> float:
    """Read one number. `where` names it in an error message."""
    return parse_numbers([text], lambda _: where)[0]


def parse_numbers(texts: Sequence[object], where: Callable[[int], str], marks: str = ".") -> list[float]:
    """Read the numbers of one column. `where(index)` names a cell in an error message.

    In "1,234" the comma may mark decimals or thousands. If other cells show which, they decide. Otherwise `marks`,
    the decimal mark to assume, decides:

    - "." reads "1.234" as a decimal, and refuses "1,234".
    - "," reads "1,234" as a decimal, and refuses "1.234".
    - "" refuses both.
    """
    readings = [_readings(text) for text in texts]
    certain_marks = _certain_marks(readings)
    numbers = []
    for index, (text, reading) in enumerate(zip(texts, readings)):
        if not reading:
            found = f"is '{tidy(text)[:40]}'" if tidy(text) else "is empty"
            raise InputError(f"{where(index)} {found}. Give a plain finite number, such as 1250 or 0.5.")
        if len(set(reading.values())) == 1:
            numbers.append(next(iter(reading.values())))
        elif len(certain_marks) == 1:
            (mark,) = certain_marks
            numbers.append(reading[mark])
        elif not certain_marks and marks and marks in tidy(text).translate(_EQUIVALENTS):
            numbers.append(reading[marks])
        else:
            small, large = sorted(reading.values(), key=abs)
            raise InputError(
                f"{where(index)} is '{tidy(text)}', which could mean {small:g} or {large:.0f}. "
                f"Write {large:.0f} for the thousands, or {small:.4f} for the decimal."
            )
    return numbers


def decimal_marks(texts: Sequence[object]) -> set[str]:
    """The decimal marks of those cells that can be read in only one way."""
    return _certain_marks([_readings(text) for text in texts])


def is_number(text: object) -> bool:
    return bool(_readings(text))


def guard_formula(text: str) -> str:
    """Put an apostrophe before text that a spreadsheet would run as a formula."""
    return f"'{text}" if _FORMULA.match(text) and not is_number(text) else text


def unguard_formula(text: str) -> str:
    """Remove the apostrophe that `guard_formula` added."""
    return text[1:] if text.startswith("'") and _FORMULA.match(text, 1) else text


def _certain_marks(readings: list[dict[str, float]]) -> set[str]:
    return {mark for reading in readings if len(reading) == 1 for mark in reading}


def _readings(value: object) -> dict[str, float]:
    """The cell's value for each decimal mark, "." or ",", with which it is a valid number."""
    if isinstance(value, (int, float)):
        return dict.fromkeys(".,", float(value)) if math.isfinite(value) else {}
    text = tidy(value)
    # Persian also uses a slash as the decimal mark. With Latin digits, a slash would be a fraction or a date.
    has_persian_slash = "/" in text and _PERSIAN_DIGIT.search(str(value)) is not None
    mark_is_certain = has_persian_slash or _ARABIC_DECIMAL_MARK in text
    if mark_is_certain:
        text = text.replace("/", ".")
    match = _NUMBER.fullmatch(text.translate(_EQUIVALENTS).removeprefix("'"))
    if match is None:
        return {}
    sign, digits, exponent = match.groups("")
    readings = {}
    for mark in "." if mark_is_certain else ".,":
        whole, _, fraction = digits.partition(mark)
        whole_is_valid = _is_digits(whole) or (not exponent and _is_grouped(whole, mark))
        if whole_is_valid and _is_digits(fraction):
            whole_digits = re.sub("[^0-9]", "", whole)
            number = float(f"{sign}0{whole_digits}.{fraction}{exponent}")
            if math.isfinite(number):
                readings[mark] = number
    return readings


def _is_digits(text: str) -> bool:
    """Whether the text has nothing but digits. Empty text counts."""
    return re.fullmatch("[0-9]*", text) is not None


def _is_grouped(whole: str, decimal_mark: str) -> bool:
    """Whether the part before the decimal mark is in groups of thousands, with the same separator throughout."""
    separators = ("," if decimal_mark == "." else ".") + _THOUSANDS_MARKS
    groups_of_three = rf"[1-9][0-9]{{0,2}}([{separators}])([0-9]{{3}}\1)*[0-9]{{3}}"
    return re.fullmatch(f"{groups_of_three}|{_INDIAN_GROUPS}", whole) is not None
