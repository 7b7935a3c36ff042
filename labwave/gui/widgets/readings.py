"""Figures with their names, and a slider through time."""

from collections.abc import Callable, Mapping

from PyQt6.QtCore import Qt
from PyQt6.QtWidgets import QGridLayout, QLabel, QSlider, QWidget

from labwave.gui.widgets.basics import label, row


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


class Scrubber(QWidget):
    def __init__(self, title: str, moved: Callable[[int], object] | None = None) -> None:
        super().__init__()
        self.slider, self.text = QSlider(Qt.Orientation.Horizontal), label()
        self.slider.setAccessibleName(title)
        self.slider.setToolTip("Drag, or use the arrow keys")
        self.text.setMinimumWidth(self.fontMetrics().horizontalAdvance("000.0 s of 000.0 s"))
        if moved:
            self.slider.valueChanged.connect(moved)
        row(label(title, "hint"), self.slider, self.text, on=self, margin=4)


def with_doubt(value: float, doubt: float, unit: str) -> str:
    """For example "3.31 ± 0.02 mm/min"."""
    if not doubt > 0:
        return f"{value:.3g} {unit}"
    digits = max(0, 1 - int(f"{doubt:.1e}".split("e")[1]))
    return f"{value:.{digits}f} ± {doubt:.{digits}f} {unit}"
