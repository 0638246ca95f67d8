"""The page, figures and sheets that reports are made of."""

from types import SimpleNamespace

import numpy as np
import pytest
from report_page import Page

from towerline.core.reports.figures import new_figure, to_svg
from towerline.core.reports.page import Column, Report, number
from towerline.core.reports.sheet_division import divide
from towerline.core.reports.sheets import spread


def test_every_part_keeps_text_as_text():
    text = "\"'><img src=x><b>&amp;"
    report = Report(text, text)
    for add in (report.heading, report.subheading, report.text, report.note, report.code):
        add(text)
    report.key_figures([(text, text)])
    report.pairs([(text, text)])
    report.table([text, Column(text)], [[text, text]], text, [text, text])
    report.figure(new_figure(1), text)
    page = Page(report.html())
    assert page.texts.count(text) == 20
    assert "b" not in page.tags
    assert len(page.links) == 1


@pytest.mark.parametrize(
    ("value", "shown"), [(1234567.26, "1,234,567.3"), (-0.01, "0.0"), (None, "–"), (np.nan, "–"), (np.inf, "–")]
)
def test_numbers(value, shown):
    assert number(value, 1) == shown


def test_a_figure_is_the_same_each_time_and_dollars_are_not_mathematics():
    def drawn():
        figure = new_figure(2)
        axes = figure.subplots()
        axes.plot(["$\\a$", "b"], [1, 2], "o")
        axes.set_ylabel("$\\b$")
        return to_svg(figure)

    assert drawn() == drawn()


@pytest.mark.parametrize("seed", range(20))
def test_each_span_is_on_one_sheet_and_fits_it(seed):
    random = np.random.default_rng(seed)
    span_m = random.uniform(5, random.choice([50, 600, 9000]), random.integers(1, 200))
    top_m = np.cumsum(np.r_[0, span_m * random.uniform(-0.2, 0.6, len(span_m))])
    layout = SimpleNamespace(chainage_m=np.cumsum(np.r_[0, span_m]), top_m=top_m, height_m=np.full(len(top_m), 25))
    sheets = divide(layout, SimpleNamespace(design_span_m=400))
    assert [span for sheet in sheets for span in range(sheet.first, sheet.last)] == list(range(len(span_m)))
    assert all(span_m[sheet.first : sheet.last].sum() <= sheet.length_m + 1e-6 for sheet in sheets)


def test_labels_are_moved_apart_and_stay_on_the_sheet():
    assert spread(np.array([0, 1, 50, 99, 100.0]), 5, 100).tolist() == [0, 5, 50, 95, 100]
