"""Figures with their names."""

from collections.abc import Mapping

from PyQt6.QtCore import Qt
from PyQt6.QtWidgets import QGridLayout, QLabel, QWidget

from labwave.gui.widgets.basics import label


class Readings(QWidget):
    def __init__(self) -> None:
        super().__init__()
        self._grid = QGridLayout(self)
        self._grid.setContentsMargins(0, 0, 0, 0)
        self._grid.setColumnStretch(1, 1)
        self._rows: list[tuple[QLabel, QLabel]] = []
        self.values: Mapping[str, str] = {}

    def show_values(self, values: Mapping[str, str]) -> None:
        if values == self.values:
            return
        self.values = values
        while len(self._rows) < len(values):
            name, value = label(role="hint"), label(wrap=True)
            name.setAlignment(Qt.AlignmentFlag.AlignTop)
            value.setAlignment(Qt.AlignmentFlag.AlignRight | Qt.AlignmentFlag.AlignTop)
            self._grid.addWidget(name, len(self._rows), 0)
            self._grid.addWidget(value, len(self._rows), 1)
            self._rows.append((name, value))
        texts = [*values.items(), *[("", "")] * len(self._rows)]
        for labels, pair in zip(self._rows, texts, strict=False):
            for each, text in zip(labels, pair, strict=True):
                each.setText(text)
                each.setVisible(bool(pair[0]))
