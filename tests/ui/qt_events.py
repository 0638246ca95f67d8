"""Real mouse and key events, sent to widgets as a window system would."""

from qgis.PyQt.QtCore import QEvent, QPoint, QPointF, Qt
from qgis.PyQt.QtGui import QMouseEvent, QWheelEvent
from qgis.PyQt.QtTest import QTest
from qgis.PyQt.QtWidgets import QApplication, QCheckBox, QRadioButton

NO_KEY = Qt.KeyboardModifier.NoModifier
CTRL = Qt.KeyboardModifier.ControlModifier


def settle():
    for _ in range(3):
        QApplication.processEvents()
    QApplication.sendPostedEvents(None, QEvent.Type.DeferredDelete)


def click(widget, place=None, keys=NO_KEY):
    if place is None:
        is_box = isinstance(widget, (QCheckBox, QRadioButton))
        place = QPoint(6, widget.height() // 2) if is_box else widget.rect().center()
    elif not isinstance(place, QPoint):
        place = QPoint(round(place[0]), round(place[1]))
    QTest.mouseClick(widget, Qt.MouseButton.LeftButton, keys, place)
    settle()


def click_row(table, line, keys=NO_KEY):
    index = table.model().index(line, 1)
    table.scrollTo(index)
    click(table.viewport(), table.visualRect(index).center(), keys)


def hover(widget, place, held=Qt.MouseButton.NoButton):
    # QTest.mouseMove moves the real pointer, which the offscreen platform lacks.
    none = Qt.MouseButton.NoButton
    QApplication.sendEvent(widget, QMouseEvent(QEvent.Type.MouseMove, QPointF(*place), none, held, NO_KEY))
    settle()


def drag(widget, start, end):
    left = Qt.MouseButton.LeftButton
    QTest.mousePress(widget, left, NO_KEY, QPointF(*start).toPoint())
    hover(widget, end, left)
    QTest.mouseRelease(widget, left, NO_KEY, QPointF(*end).toPoint())


def wheel(widget, place, notches):
    point = QPointF(*place)
    phase = Qt.ScrollPhase.NoScrollPhase
    event = QWheelEvent(point, point, QPoint(), QPoint(0, 120 * notches), Qt.MouseButton.NoButton, NO_KEY, phase, False)
    QApplication.sendEvent(widget, event)
    settle()


def press(widget, key):
    QTest.keyClick(widget, key)
    settle()


def retype(widget, text):
    QTest.keyClick(widget, Qt.Key.Key_A, CTRL)
    QTest.keyClick(widget, Qt.Key.Key_Delete)
    QTest.keyClicks(widget, text)
    settle()
