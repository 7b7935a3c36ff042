"""What all pages have in common: controls on the left, views on the right, a notice above."""

from pathlib import Path
from typing import Any

from PyQt6.QtCore import Qt
from PyQt6.QtWidgets import QLabel, QScrollArea, QSizePolicy, QWidget

from labwave.gui.state.context import Context
from labwave.gui.state.steps import Status
from labwave.gui.widgets.basics import Part, boxed, column, label, row
from labwave.gui.widgets.notice import Notice


def heading(text: str) -> QLabel:
    made = label(text, "heading")
    made.setContentsMargins(0, 8, 0, 0)
    return made


class Page(QWidget):
    """`refresh` is called many times a second while the page is in view, and must be quick."""

    name = ""
    wants_live = False

    def __init__(self, context: Context) -> None:
        super().__init__()
        self.context, self.notice = context, Notice(context, self.name)
        self._seen: dict[str, tuple[Any, ...]] = {}

    def lay_out(self, controls: list[Part], views: QWidget) -> None:
        inner = boxed(column(*controls, None))
        inner.setContentsMargins(2, 0, 6, 0)
        inner.setSizePolicy(QSizePolicy.Policy.Ignored, QSizePolicy.Policy.Preferred)
        self.controls = QScrollArea()
        self.controls.setWidgetResizable(True)
        self.controls.setHorizontalScrollBarPolicy(Qt.ScrollBarPolicy.ScrollBarAlwaysOff)
        self.controls.setWidget(inner)
        self.controls.setFixedWidth(self.fontMetrics().horizontalAdvance("M") * 21 + 50)
        column(self.notice, row(self.controls, views), on=self).setStretch(1, 1)

    def refresh(self) -> None:
        """Bring the widgets up to date."""

    def statuses(self) -> dict[str, Status]:
        """The steps that this page stands in for, while it is in view."""
        return {}

    def begin(self) -> None:
        """The page was chosen on the first page."""

    def leave(self) -> None:
        """Another page is about to be shown."""

    def take(self, path: Path) -> None:
        """Open a file or folder of this page's kind."""

    def is_new(self, name: str, *things: object) -> bool:
        """Whether any of these is another object than at the last call with this name."""
        before, self._seen[name] = self._seen.get(name), things
        return before is None or not all(map(_same, before, things))


def _same(first: object, second: object) -> bool:
    return first is second or (isinstance(first, int | float | str) and first == second)
