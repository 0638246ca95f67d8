"""The explorer's sortable table."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np
from qgis.PyQt.QtCore import QAbstractTableModel, QItemSelection, QItemSelectionModel, QModelIndex, Qt, pyqtSignal
from qgis.PyQt.QtGui import QColor
from qgis.PyQt.QtWidgets import QAbstractItemView, QTableView

from ..text import number, rich
from .options import Options

# The columns with a fixed position.
_RANK = 0
_ID = 1
_SCORE = -1

_GREYED = QColor("#777777")  # has less contrast than normal text, in a light theme and in a dark one
_MAX_COLUMN_PX = 190
_NO_PARENT = QModelIndex()
_TEXT = Qt.ItemDataRole.DisplayRole
_ALIGNMENT = Qt.ItemDataRole.TextAlignmentRole
_COLOUR = Qt.ItemDataRole.ForegroundRole
_ROLES = (_TEXT, _ALIGNMENT, _COLOUR, Qt.ItemDataRole.ToolTipRole)
_RIGHT = Qt.AlignmentFlag.AlignRight | Qt.AlignmentFlag.AlignVCenter


@dataclass(frozen=True, eq=False)
class _Column:
    title: str
    values: Any  # an array of numbers, or a list of texts
    decimals: int | None = None  # None for text

    def text(self, row: int) -> str:
        value = self.values[row]
        return str(value) if self.decimals is None else number(value, self.decimals)

    def sort_keys(self) -> np.ndarray:
        """Numbers in the same order as the values, with NaN for an empty cell."""
        if self.decimals is not None:
            return self.values
        in_order = sorted(set(self.values), key=_text_order)
        positions = {text: position for position, text in enumerate(in_order)}
        return np.array([positions[text] if text != "" else np.nan for text in self.values], dtype=float)


class _Model(QAbstractTableModel):
    """The table's data. A "row" is an index into the `Options`, and a "line" is a position in the sorted table.

    It sorts with numpy, because a proxy model would call Python for every comparison at every move of a slider.
    """

    def __init__(self, parent: QTableView) -> None:
        super().__init__(parent)
        self.options: Options | None = None
        self.columns: list[_Column] = []
        self.rows = np.empty(0, np.intp)  # the option on each line
        self.allowed = np.empty(0, bool)

    def rowCount(self, parent: QModelIndex = _NO_PARENT) -> int:
        return 0 if parent.isValid() else len(self.rows)

    def columnCount(self, parent: QModelIndex = _NO_PARENT) -> int:
        return 0 if parent.isValid() else len(self.columns)

    def headerData(self, section: int, orientation: Qt.Orientation, role: int = _TEXT) -> Any:
        if role == _TEXT and orientation == Qt.Orientation.Horizontal:
            return self.columns[section].title if section < len(self.columns) else None
        return None

    def data(self, index: QModelIndex, role: int = _TEXT) -> Any:
        if role not in _ROLES:  # the view asks for each of many roles at each paint
            return None
        column = self.columns[index.column()]
        row = self.rows[index.row()]
        if role == _TEXT:
            return column.text(row)
        if role == _ALIGNMENT and index.column() <= _ID:
            return Qt.AlignmentFlag.AlignCenter
        if role == _ALIGNMENT:
            return None if column.decimals is None else _RIGHT
        if role == _COLOUR:
            return None if self.allowed[row] else _GREYED
        return rich(self.options.describe(row)) if self.options else None

    def sort(self, column: int, order: Qt.SortOrder = Qt.SortOrder.AscendingOrder) -> None:
        if not 0 <= column < len(self.columns):
            return
        keys = self.columns[column].sort_keys()
        if order != Qt.SortOrder.AscendingOrder:
            keys = -keys
        # NaN is last in both directions, and ties are sorted by score. So the grey options follow the ranked ones.
        rows = np.lexsort([self.columns[_SCORE].values, keys])
        self.layoutAboutToBeChanged.emit()
        # Qt's persistent indices hold the selection, and must move with their rows.
        lines = np.argsort(rows)
        before = self.persistentIndexList()
        after = [self.index(int(lines[self.rows[index.row()]]), index.column()) for index in before]
        self.rows = rows
        self.changePersistentIndexList(before, after)
        self.layoutChanged.emit()


def _text_order(value: Any) -> tuple[bool, Any]:
    """A sort key that puts numbers before text, and ignores letter case."""
    return (True, value.casefold()) if isinstance(value, str) else (False, value)


class OptionTable(QTableView):
    """A sortable table of the options. Its methods and its signal use rows of the `Options`, however it is sorted."""

    picked = pyqtSignal(list)

    def __init__(self) -> None:
        super().__init__()
        self._model = _Model(self)
        self._setting_selection = False
        self.setModel(self._model)
        self.setSelectionBehavior(QAbstractItemView.SelectionBehavior.SelectRows)
        self.setSelectionMode(QAbstractItemView.SelectionMode.ExtendedSelection)
        self.setHorizontalScrollMode(QAbstractItemView.ScrollMode.ScrollPerPixel)
        self.setShowGrid(False)
        self.setWordWrap(False)
        self.setTabKeyNavigation(False)
        self.verticalHeader().hide()
        self.verticalHeader().setDefaultSectionSize(self.fontMetrics().height() + 5)
        self.horizontalHeader().setHighlightSections(False)
        self.horizontalHeader().setSortIndicator(_RANK, Qt.SortOrder.AscendingOrder)
        self.setSortingEnabled(True)
        self.selectionModel().selectionChanged.connect(self._on_selection_changed)

    def show_options(self, options: Options | None) -> None:
        model = self._model
        count = len(options.ids) if options else 0
        model.beginResetModel()
        model.options = options
        model.rows = np.arange(count)
        model.allowed = np.ones(count, bool)
        model.columns = self._columns(options) if options else []
        model.endResetModel()
        if self.horizontalHeader().sortIndicatorSection() >= len(model.columns):
            self.sortByColumn(_RANK, Qt.SortOrder.AscendingOrder)
        for index, column in enumerate(model.columns):
            self.setColumnWidth(index, self._width_px(column))

    def show_ranking(self, ranks: np.ndarray, scores: np.ndarray, allowed: np.ndarray) -> None:
        """Fill in the ranks and the scores, and sort the table again."""
        model = self._model
        header = self.horizontalHeader()
        model.columns[_RANK].values[:] = ranks
        model.columns[_SCORE].values[:] = scores
        model.allowed = allowed
        model.sort(header.sortIndicatorSection(), header.sortIndicatorOrder())

    def show_selection(self, rows: Sequence[int]) -> None:
        """Select these rows without emitting `picked`."""
        if set(rows) == set(self.selected_rows()):
            return
        model = self._model
        selection = QItemSelection()
        lines = np.argsort(model.rows)[list(rows)].tolist()
        for line in lines:
            selection.select(model.index(line, 0), model.index(line, len(model.columns) - 1))
        self._setting_selection = True
        self.selectionModel().select(selection, QItemSelectionModel.SelectionFlag.ClearAndSelect)
        self._setting_selection = False
        if lines:
            current = model.index(lines[-1], max(self.columnAt(0), 0))
            self.selectionModel().setCurrentIndex(current, QItemSelectionModel.SelectionFlag.NoUpdate)

    def selected_rows(self) -> list[int]:
        selection = self.selectionModel().selection()
        parts = [selection[index] for index in range(len(selection))]
        lines = {line for part in parts for line in range(part.top(), part.bottom() + 1)}
        return [int(self._model.rows[line]) for line in sorted(lines)]

    def _on_selection_changed(self) -> None:
        if not self._setting_selection:
            self.picked.emit(self.selected_rows())

    def _width_px(self, column: _Column) -> int:
        metrics = self.fontMetrics()
        # Ranks and scores are filled in later, so there is always room for one score.
        texts = [column.text(row) for row in range(len(column.values))] + ["0.000"]
        cell_px = min(metrics.horizontalAdvance(max(texts, key=len)) + 12, _MAX_COLUMN_PX)
        sort_arrow_px = metrics.height() + 12
        title_px = max(map(metrics.horizontalAdvance, column.title.splitlines())) + sort_arrow_px
        return max(cell_px, title_px)

    def _columns(self, options: Options) -> list[_Column]:
        unranked = np.full(len(options.ids), np.nan)
        ids = ["" if each is None else each for each in options.ids]
        measures = [
            _Column(f"{each.name}\n({each.unit})" if each.unit else each.name, each.values, each.decimals)
            for each in options.measures
        ]
        texts = [(self.tr("Label"), options.labels), (self.tr("Problems"), options.problems)]
        return [
            _Column(self.tr("Rank"), unranked.copy(), 0),
            _Column(self.tr("Route") if options.are_routes else self.tr("Plan"), ids),
            *measures[: len(options.objectives)],
            *[_Column(title, values) for title, values in texts if any(values)],
            *measures[len(options.objectives) :],
            _Column(self.tr("Score"), unranked.copy(), 3),
        ]
