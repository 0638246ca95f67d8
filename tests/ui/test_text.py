"""Numbers on the desktop."""

from qgis.PyQt.QtCore import QLocale

from towerline.ui.text import number


def test_a_large_price_has_separators_even_where_qgis_leaves_them_out():
    before = QLocale()
    german = QLocale("de_DE")
    german.setNumberOptions(QLocale.NumberOption.OmitGroupSeparator)
    QLocale.setDefault(german)
    try:
        assert [number(2450.5, 1), number(-14132316)] == ["2450,5", "-14.132.316"]
    finally:
        QLocale.setDefault(before)
