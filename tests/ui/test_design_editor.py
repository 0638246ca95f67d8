"""The line design editor, driven by real mouse and key events."""

import dataclasses
import json
import math
from pathlib import Path

import pytest
from qgis.PyQt.QtCore import QLocale, Qt, QTimer
from qgis.PyQt.QtWidgets import QApplication, QLineEdit, QMessageBox, QTextBrowser
from qt_events import click, press, retype, settle

from towerline.core.line.design.design_file import BUILTIN_PATHS, builtin_design, load_design
from towerline.core.line.design.formats import known_keys
from towerline.core.line.design.labels import LABELS, part_and_key
from towerline.ui.design_editor.window import DesignEditor
from towerline.ui.plot import VERMILION

SAMPLES = Path(__file__).parents[1] / "line" / "design"
PLAIN = {
    "format": 1,
    "name": "خط ۴۰۰ <b>",
    "design_span_m": 400,
    "min_span_m": 160,
    "max_span_m": 600,
    "max_section_m": 5000,
    "ground_clearance_m": 8.5,
    "catenary_hot_m": 1600,
    "conductor_cost_per_m": 0.123456789012,
    "towers": [{"name": "T", "kind": "tension", "max_angle_deg": 180, "heights": [{"height_m": 24, "cost": 1.5e12}]}],
}


@pytest.fixture
def editor():
    editor = DesignEditor()
    editor.show()
    settle()
    yield editor
    editor.deleteLater()
    settle()


@pytest.fixture
def plain(editor, tmp_path):
    path = tmp_path / "plain.json"
    path.write_text(json.dumps(PLAIN))
    assert editor.open_design(path)
    return path


def enter(editor, key, text):
    field = editor.form.fields()[key]
    editor.form.reveal(field)
    retype(field.editor, text)
    return field


def shown_errors(editor):
    return {key: field.error.text() for key, field in editor.form.fields().items() if not field.error.isHidden()}


def message_bar_text(editor):
    item = editor.messages.currentItem()
    return item.findChild(QTextBrowser).toPlainText() if item else ""


def in_next_dialog(act):
    def run():
        dialog = QApplication.activeModalWidget()
        try:
            act(dialog)
        finally:
            dialog.hide()  # a failure must not leave the test waiting

    QTimer.singleShot(0, run)


def save_as(editor, path):
    def name_it(dialog):
        name = dialog.findChild(QLineEdit, "fileNameEdit")
        retype(name, str(path))
        press(name, Qt.Key.Key_Return)

    in_next_dialog(name_it)
    click(editor.save_button)


@pytest.mark.parametrize("index", range(6))
def test_a_built_in_design_is_saved_unchanged_under_a_new_name(editor, tmp_path, index):
    editor.open_button.menu().actions()[2 + index].trigger()
    save_as(editor, tmp_path / "mine")
    assert json.loads((tmp_path / "mine.json").read_text()) == json.loads(BUILTIN_PATHS[index].read_text())
    assert editor.windowTitle().startswith("mine.json")


def test_what_is_typed_is_saved_and_the_rest_is_kept(editor, plain):
    enter(editor, "max_span_m", "550")
    enter(editor, "ground_clearance_m", "9,25")
    assert editor.isWindowModified()
    click(editor.save_button)
    assert json.loads(plain.read_text(encoding="utf-8")) == {**PLAIN, "max_span_m": 550, "ground_clearance_m": 9.25}
    assert not editor.isWindowModified()


def test_a_decimal_comma_locale_changes_no_value(editor, tmp_path):
    before = QLocale()
    QLocale.setDefault(QLocale("de_DE"))
    try:
        editor.open_design(BUILTIN_PATHS[0])
        assert editor.form.fields()["ground_clearance_m"].editor.text() == "8,84"
        enter(editor, "conductor_cost_per_m", "1,125")
        assert editor.form.design == dataclasses.replace(builtin_design(0), conductor_cost_per_m=1.125)
    finally:
        QLocale.setDefault(before)


def test_the_sag_follows_each_key(editor, plain):
    for catenary_m in (1600, 1200):
        enter(editor, "catenary_hot_m", str(catenary_m))
        assert f"Hot sag: {catenary_m * (math.cosh(200 / catenary_m) - 1):.2f} m" in editor.preview.figures.text()
    assert "Clearance: 7.29 m, 1.21 m less than required" in editor.preview.figures.text()
    retype(editor.preview.length, "385")
    assert "0.03 m more than required" in editor.preview.figures.text()
    assert "spans up to 385 m" in editor.preview.figures.text()


def test_a_hotter_conductor_sags_more(editor):
    before_m = editor.preview.plot.span.clearance_m
    enter(editor, "conductor.hot_temperature_c", "100")
    assert editor.preview.plot.span.clearance_m < before_m - 0.5


@pytest.mark.parametrize(
    ("key", "text", "words"),
    [
        ("max_span_m", "100", 'more than "Shortest span", which is 160'),
        ("min_span_m", "", "Enter a value"),
        ("ground_clearance_m", "8 m", "plain finite number"),
        ("max_section_m", "5,000", "could mean 5 or 5000"),
        ("max_height_difference_m", "nan", "plain finite number"),
        ("conductor.everyday_tension_percent", "2", "too low"),
        ("crossings.railways.min_angle_deg", "91", "between 0 and 90"),
        ("towers[3].heights[1].cost", "-1", "between 0"),
        ("towers[1].name", "S", "repeats"),
        ("towers[2].min_weight_span_m", "900", 'less than "Maximum weight span"'),
        ("conductor.diameter_mm", "", 'the case "high wind" has wind or ice'),
        ("weather[1].name", "Hot", "another name"),
        ("insulator.weight_kg", "", "Enter a value"),
        ("side_clearance_m", "", "blows out"),
        ("right_of_way_m", "30", '"Outer phase offset", "Side clearance" and'),
        ("crossings.lines.classes.minor_line.cost", "-5", "between 0"),
    ],
)
def test_an_error_shows_at_its_field_and_stops_saving(editor, key, text, words):
    good = editor.form.fields()[key].editor.text()
    field = enter(editor, key, text)
    assert list(shown_errors(editor)) == [key]
    assert words in field.error.text()
    assert "_" not in field.error.text()
    assert editor.preview.figures.text() == ""
    editor.form.setCurrentIndex((editor.form.currentIndex() + 1) % editor.form.count())
    click(editor.save_button)
    assert "Not saved" in message_bar_text(editor)
    assert field.error.isVisible()
    enter(editor, key, good)
    assert editor.form.design == builtin_design(3)


def test_towers_and_heights_are_added_and_removed(editor, plain):
    towers = editor.form.towers
    editor.form.reveal(editor.form.fields()["towers[0].name"])
    click(towers.add)
    enter(editor, "towers[1].name", "S")
    press(editor.form.fields()["towers[1].kind"].editor, Qt.Key.Key_Up)
    click(towers.pages()[1].heights.add)
    enter(editor, "towers[1].heights[1].height_m", "30")
    enter(editor, "towers[1].heights[1].cost", "7")
    click(towers.pages()[1].heights.entries[0].remove)
    click(editor.save_button)
    added = load_design(plain).towers[1]
    assert (added.name, added.kind, added.heights_m, added.costs) == ("S", "suspension", (30,), (7,))
    towers.tabs.setCurrentIndex(0)
    click(towers.remove)
    assert "no tension type" in shown_errors(editor)["towers[0].kind"]


def test_a_crossing_rule_is_switched_off(editor):
    editor.form.reveal(editor.form.fields()["crossings.water.cost"])
    press(editor.form.crossings.kinds["water"], Qt.Key.Key_Space)
    assert set(editor.form.design.crossings) == {"roads", "railways", "lines"}


def test_constants_start_from_the_conductors(editor):
    editor.form.reveal(editor.form.fields()["conductor.name"])
    settle()
    click(editor.form.by_constants)
    assert editor.form.design.conductor is None
    assert editor.form.design.catenary_hot_m == pytest.approx(builtin_design(0).catenary_hot_m, abs=0.05)


def test_a_faulty_file_opens_at_its_fault_and_no_key_is_dropped_silently(editor, plain):
    plain.write_text(json.dumps({**PLAIN, "max_span_m": 6, "<i>clearance": 3}))
    assert editor.open_design(plain)
    assert list(shown_errors(editor)) == ["max_span_m"]
    assert "<i>clearance" in message_bar_text(editor)


@pytest.mark.parametrize("text", ["", "[1]", '{"format": 3}', '{"type": "FeatureCollection"}'])
def test_a_file_that_is_not_a_design_is_refused(editor, tmp_path, text):
    (tmp_path / "other.json").write_text(text)
    assert not editor.open_design(tmp_path / "other.json")
    assert "other.json" in message_bar_text(editor)
    assert editor.form.design == builtin_design(3)


@pytest.mark.parametrize(
    ("key", "value"),
    [
        ("towers", [[3]]),
        ("towers", {"a": 1}),
        ("conductor", "Moose"),
        ("crossings", [5]),
        ("min_span_m", True),
        ("insulator", 4),
        ("weather", [{"name": "wind", "temperature_c": 15}]),
        ("crossings", {"roads": {"clearance_m": 9, "setback_m": 9, "min_angle_deg": 0, "classes": ["track"]}}),
    ],
)
def test_a_part_of_the_wrong_shape_is_always_reported(editor, plain, key, value):
    plain.write_text(json.dumps({**PLAIN, key: value}))
    assert editor.open_design(plain)
    assert shown_errors(editor) or message_bar_text(editor)


def test_a_failed_save_says_so(editor, tmp_path):
    assert not editor.save(tmp_path / "no such folder" / "mine.json")
    assert "mine.json was not saved" in message_bar_text(editor)


@pytest.mark.parametrize(
    ("answer", "open_after", "saved_m"), [("Cancel", 1, 600), ("Discard", 0, 600), ("Save", 0, 500)]
)
def test_closing_asks_about_changes(editor, plain, answer, open_after, saved_m):
    enter(editor, "max_span_m", "500")
    in_next_dialog(lambda box: click(box.button(getattr(QMessageBox.StandardButton, answer))))
    press(editor, Qt.Key.Key_Escape)
    assert (editor.isVisible(), load_design(plain).max_span_m) == (open_after, saved_m)


@pytest.mark.parametrize("name", ["design-format-1", "design-format-1-400kv", "design-format-2"])
def test_opening_and_saving_loses_nothing_and_keeps_the_format(editor, tmp_path, name):
    assert editor.open_design(SAMPLES / f"{name}.json")
    assert message_bar_text(editor) == ""
    assert editor.save(tmp_path / "copy.json")
    assert json.loads((tmp_path / "copy.json").read_bytes()) == json.loads((SAMPLES / f"{name}.json").read_bytes())


def test_every_key_of_format_2_has_a_field(editor):
    with_field = {part_and_key(path) for path in editor.form.fields()}
    without = {key for part in LABELS for key in known_keys(part, 2) if (part, key) not in with_field}
    groups = {"conductor", "insulator", "weather", "towers", "heights", "crossings", "classes", *LABELS["crossings"]}
    assert without == {"format", "catenary_hot_m", "catenary_cold_m", *groups}


def test_format_1_becomes_format_2_only_while_it_has_such_a_value(editor, plain):
    enter(editor, "outer_phase_m", "7")
    assert editor.form.design.format == 2
    enter(editor, "outer_phase_m", "")
    assert editor.form.data() == PLAIN
    plain.write_text(json.dumps({**PLAIN, "format": 2}))
    editor.open_design(plain)
    assert editor.form.design.format == 2


def test_a_standard_conductor_keeps_the_stringing(editor):
    (drake,) = (action for action in editor.form.standard_conductors.menu().actions() if "Drake" in action.text())
    drake.trigger()
    conductor = editor.form.design.conductor
    assert (conductor.name, conductor.everyday_tension_percent, conductor.bundle) == ("ACSR Drake", 22, 2)
    assert conductor.diameter_mm == pytest.approx(1.108 * 25.4, abs=0.01)


def test_weather_cases_are_added_and_removed(editor):
    editor.form.reveal(editor.form.fields()["weather[0].name"])
    editor.form.districts.menu().actions()[0].trigger()
    click(editor.form.weather.entries[1].remove)
    click(editor.form.weather.add)
    assert shown_errors(editor) == {"weather[3].name": "Enter a value."}
    enter(editor, "weather[3].name", "frost")
    enter(editor, "weather[3].temperature_c", "-30")
    design = editor.form.design
    assert [case.name for case in design.weather] == ["high wind", "moderate wind", "NESC heavy", "frost"]
    # The published load on Moose in that district.
    assert design.conductor.load(design.weather[2]).resultant_n_per_m == pytest.approx(41.509, abs=0.002)


def test_a_class_needs_a_name_of_its_own(editor):
    editor.form.reveal(editor.form.fields()["crossings.lines.cost"])
    classes = editor.form.crossings.kinds["lines"].classes
    click(classes.add)
    name = classes.entries[-1].fields["name"]
    assert name.error.text() == "Enter a value."
    for repeated in ("minor_line", "Minor_Line"):
        retype(name.editor, repeated)
        assert "twice" in name.error.text()
    retype(name.editor, "400 kV a.c.")
    enter(editor, "crossings.lines.classes.400 kV a.c..obstacle_height_m", "31")
    rule = editor.form.design.crossings["lines"].classes["400 kV a.c."]
    assert (rule.obstacle_height_m, rule.clearance_m) == (31, 6.1)


def test_too_many_heights_are_shown_at_their_type(editor, plain):
    heights = [{"height_m": 20 + step / 4, "cost": 1} for step in range(65)]
    plain.write_text(json.dumps({**PLAIN, "towers": [{**PLAIN["towers"][0], "heights": heights}]}))
    editor.open_design(plain)
    assert shown_errors(editor)["towers[0].heights[0].height_m"].startswith('"Heights" brings the design to 65')


def test_all_prices_are_scaled_and_nothing_else(editor):
    def scale(dialog):
        retype(dialog.factor.editor, "0")
        dialog.accept()
        assert dialog.isVisible() and "factor" in dialog.factor.error.text()
        retype(dialog.factor.editor, "1.1")
        retype(dialog.currency.editor, "EUR")
        dialog.accept()

    def scaled(value, key=""):
        if isinstance(value, dict):
            return {key: scaled(item, key) for key, item in value.items()}
        if isinstance(value, list):
            return [scaled(item) for item in value]
        return round(1.1 * value, 6) if "cost" in key else value

    expected = {**scaled(editor.form.data()), "currency": "EUR"}
    in_next_dialog(scale)
    click(editor.scale_button)
    assert editor.form.data() == expected


def test_the_cross_section_gives_the_worked_width(editor):
    """Moose on 400 m at 15 °C and 600 Pa, with a string of 4 m and 200 kg. mechaphlowers gives these figures."""
    for key, text in [
        ("weather[2].wind_pa", "600"),
        ("conductor.bundle", "1"),
        ("conductor.creep_k", "0"),
        ("side_clearance_m", "4"),
        ("right_of_way_m", "50"),
    ]:
        enter(editor, key, text)
    editor.preview.views.setCurrentIndex(1)
    figures = editor.preview.figures.text()
    assert all(part in figures for part in ("40.8°", "10.62 m aside", "51.23 m", "1.23 m too narrow"))
    frame = editor.preview.cross_section.frame()
    assert frame.x_px(10.0) - frame.x_px(0.0) == pytest.approx(frame.y_px(0.0) - frame.y_px(10.0))
    picture = editor.preview.cross_section.grab().toImage()
    # Mid-span is 11 + 10.616 m aside. The string's swing lifts it 0.974 m, and it sags 8.224 m.
    assert picture.pixelColor(frame.point(21.616, 23 + 0.974 - 8.224).toPoint()) == VERMILION


def test_the_cross_section_says_when_blow_out_is_not_checked(editor, plain):
    editor.preview.views.setCurrentIndex(1)
    assert not editor.preview.cross_section.grab().isNull()
    assert "not checked" in editor.preview.figures.text()


@pytest.mark.parametrize("key", ["weather[0].name", "towers[0].name", "crossings.roads.cost"])
def test_the_tab_key_passes_each_field_of_a_page_in_order(editor, key):
    editor.form.reveal(editor.form.fields()[key])
    settle()
    editors = [field.editor for field in editor.form.fields().values() if field.isVisible()]
    expected = editors[editors.index(editor.focusWidget()) + 1 :]
    reached = []
    for _ in range(100):
        editor.focusNextChild()
        if editor.focusWidget() is editor.preview.length:
            break
        reached.append(editor.focusWidget())
    assert [widget for widget in reached if widget in editors] == expected
