"""Numbers and names as people type them."""

import random

import pytest

from towerline.core.errors import InputError
from towerline.core.text import decode, guard_formula, listed, name_key, parse_number, parse_numbers, unguard_formula


@pytest.mark.parametrize(
    ("text", "number"),
    [
        ("12.5", 12.5),
        (" 12,5 ", 12.5),
        (",5", 0.5),
        ("0,125", 0.125),
        ("1.234", 1.234),
        ("1,234.5", 1234.5),
        ("1.234,5", 1234.5),
        ("1 234,5", 1234.5),
        ("1\u202f234", 1234),
        ("1'234.5", 1234.5),
        ("1,234,567", 1234567),
        ("12,34,567", 1234567),
        ("\u22123", -3),
        ("1,5E+3", 1500),
        ("۱۲٫۵", 12.5),
        ("۱۲/۵", 12.5),
        ("١٬٢٣٤", 1234),
        ("\u200f۴۲", 42),
        ("１２．５", 12.5),
    ],
)
def test_numbers(text, number):
    assert parse_number(text, "Price") == number


@pytest.mark.parametrize("text", ["", "nan", "inf", "1e999", "1,234", "1/2", "1.2.3", "12 5", "1_000", "5 km", "0x10"])
def test_what_is_no_number_or_could_be_two_is_refused(text):
    with pytest.raises(InputError, match="^Price is"):
        parse_number(text, "Price")


def test_the_rest_of_a_column_settles_a_doubtful_cell():
    assert parse_numbers(["1,234", "0,5"], str) == [1.234, 0.5]
    assert parse_numbers(["1,234", "0.5"], str) == [1234, 0.5]
    assert parse_numbers(["1.234", "0,5"], str) == [1234, 0.5]


@pytest.mark.parametrize(("group", "mark"), [(",", "."), (".", ","), (" ", ","), ("'", "."), ("", ","), ("", ".")])
def test_a_number_in_any_locale_is_read_right_or_refused(group, mark):
    rng = random.Random(1)
    read = 0
    for _ in range(300):
        places = rng.randrange(5)
        numbers = [round(rng.uniform(-1, 1) * 10 ** rng.randrange(8), places) for _ in range(3)]
        texts = [f"{number:,.{places}f}".translate({44: group, 46: mark}) for number in numbers]
        try:
            assert parse_numbers(texts, str, marks="") == numbers
            read += 1
        except InputError as error:
            assert "could mean" in str(error)
    assert read > 200


@pytest.mark.parametrize(
    ("first", "second"),
    [(" Dry  Farmland", "dry_farmland"), ("STRASSE", "Straße"), ("كشاورزي", "کشاورزی"), (3.0, "۳"), ("1,50", 1.5)],
)
def test_names_that_are_the_same(first, second):
    assert name_key(first) == name_key(second)


@pytest.mark.parametrize(("first", "second"), [("1 12", "11 2"), ("10", "1"), ("forest", "forests"), ("-1", "1")])
def test_names_that_differ(first, second):
    assert name_key(first) != name_key(second)


@pytest.mark.parametrize("encoding", ["utf-8", "utf-8-sig", "utf-16", "utf-16-le", "utf-16-be", "utf-32"])
def test_unicode_in_any_encoding(encoding):
    text = '{"name": "خط ۴۰۰ کیلوولت"}'
    assert decode(text.encode(encoding), "File") == text


def test_formulas_are_guarded_and_numbers_are_not():
    assert [guard_formula(text) for text in ("=A1", "@x", "-1.5", "a=b")] == ["'=A1", "'@x", "-1.5", "a=b"]
    assert [unguard_formula(text) for text in ("'=A1", "'s-Hertogenbosch")] == ["=A1", "'s-Hertogenbosch"]


def test_lists():
    assert [listed(names, 3) for names in ("", "a", "abc", "abcde")] == ["", "a", "a, b and c", "a, b, c and 2 more"]
