"""The page, figures and sheets that reports are made of."""

from dataclasses import replace
from types import SimpleNamespace

import numpy as np
import pytest
from line_cases import CATALOGUE, CELL_M, site_of
from report_page import Page

from towerline.core.line.assess import assess
from towerline.core.line.design.design_file import builtin_design
from towerline.core.reports.figures import new_figure, style_axes, to_svg
from towerline.core.reports.page import Column, Report, number
from towerline.core.reports.section_tables import add_sections
from towerline.core.reports.sheet_division import divide
from towerline.core.reports.sheet_levels import sheet_levels
from towerline.core.reports.sheets import spread


def test_every_part_keeps_text_as_text():
    text = "\"'><img src=x><b>&amp;"
    report = Report(text, text)
    for add in (report.heading, report.subheading, report.text, report.note, report.code):
        add(text)
    report.bullets([text])
    report.key_figures([(text, text)])
    report.pairs([(text, text)])
    report.table([text, Column(text, group=text)], [[text, text]], text, [text, text])
    report.figure(new_figure(1), text)
    page = Page(report.html())
    assert page.texts.count(text) == 22
    assert "b" not in page.tags
    assert len(page.links) == 1


@pytest.mark.parametrize(
    ("value", "shown"), [(1234567.26, "1,234,567.3"), (-0.01, "0.0"), (None, "–"), (np.nan, "–"), (np.inf, "–")]
)
def test_numbers(value, shown):
    assert number(value, 1) == shown


@pytest.mark.parametrize(
    ("ticks", "labels"),
    [
        ([0, 5e5, 1.525e7], ["0", "0.5 M", "15.25 M"]),
        ([2e9, 4e9], ["2000 M", "4000 M"]),
        ([900, 5000], ["900", "5000"]),
    ],
)
def test_an_axis_shows_large_prices_in_millions(ticks, labels):
    figure = new_figure(2)
    axes = figure.subplots()
    axes.set_xticks(ticks)
    style_axes(axes, "Cost", "")
    to_svg(figure)
    assert [label.get_text() for label in axes.get_xticklabels()] == labels
    assert axes.xaxis.get_offset_text().get_text() == ""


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


def test_a_sheet_has_the_ground_of_each_side_and_the_clearance_line_over_trees():
    """The line runs east, along ground that rises by 30 % to the north. Trees of 12 m stand from 200 to 240 m."""
    north_m = (np.arange(20)[::-1] + 0.5) * CELL_M
    trees_m = np.zeros((20, 30), np.float32)
    trees_m[:, 15:17] = 12
    site = site_of(np.tile(0.3 * north_m[:, None], 30), obstacles=trees_m)
    design = replace(CATALOGUE, outer_phase_m=10, obstacle_clearance_m=5)
    layout = assess(site, design, np.array([[100.0, 200], [500, 200]]), design.towers[-1:] * 2, np.full(2, 39.0))
    heights = sheet_levels(divide(layout, design)[0], layout, site, design).above_ground()
    off_edge = ~np.isin(heights.chainage_m.round(3), [200, 240])
    has_trees = np.abs(heights.chainage_m[off_edge] - 220) < 20
    assert heights.left_m == pytest.approx(3, abs=1e-3)
    assert heights.right_m == pytest.approx(-3, abs=1e-3)
    assert heights.obstacle_m[off_edge] == pytest.approx(np.where(has_trees, 15, np.nan), abs=1e-3, nan_ok=True)
    assert heights.floor_m[off_edge] == pytest.approx(np.where(has_trees, 20, 11.5), abs=1e-3)
    assert heights.wire_m.min() == pytest.approx(39 - 400**2 / (8 * 1600), abs=0.03)


def test_many_weather_cases_are_divided_among_tables_that_fit_a_page():
    design = builtin_design(3)
    design = replace(design, weather=tuple(replace(design.weather[0], name=f"wind {each}") for each in range(9)))
    xy = np.array([[100.0, 200], [500, 200]])
    layout = assess(site_of(np.zeros((20, 30))), design, xy, design.towers[-1:] * 2, np.full(2, 32.0))
    report = Report("")
    add_sections(report, layout, design)
    titles = [table[0] for table in Page(report.html()).tables[1:]]
    assert max(map(len, titles)) == 14
    # Before creep there are also the everyday, cold and hot cases, and after it the hot one.
    assert sum(title.endswith("Sag (m)") for row in titles for title in row) == (9 + 3) + (9 + 1)
