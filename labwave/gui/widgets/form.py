"""A form for one table of a settings file. A wrong value is explained beneath its own field."""

import html
import re
from collections.abc import Collection, Sequence
from functools import partial
from pathlib import Path
from typing import Any

from PyQt6.QtCore import Qt
from PyQt6.QtGui import QAction, QWheelEvent
from PyQt6.QtWidgets import (
    QCheckBox,
    QComboBox,
    QGridLayout,
    QLabel,
    QLineEdit,
    QSizePolicy,
    QStyle,
    QWidget,
)

from labwave.gui.state.draft import Draft, Keys
from labwave.gui.widgets.basics import button, column, label, restyle
from labwave.gui.widgets.dialogs import ask_path
from labwave.gui.widgets.fields import Key, as_text

_EDITOR_WIDTH = 108


class Choice(QComboBox):
    """A list that the wheel scrolls past: it must not change a setting unseen."""

    def __init__(self, tip: str = "") -> None:
        super().__init__()
        self.setToolTip(tip)
        self.setFocusPolicy(Qt.FocusPolicy.StrongFocus)
        self.setSizePolicy(QSizePolicy.Policy.Ignored, QSizePolicy.Policy.Fixed)

    def wheelEvent(self, event: QWheelEvent | None) -> None:
        if event:
            event.ignore()


class Form(QWidget):
    """An empty field leaves its key out of the file, and shows the default faintly."""

    def __init__(self, draft: Draft[Any], table: Keys, keys: Sequence[Key] = ()) -> None:
        super().__init__()
        self._draft, self.table = draft, table
        self._grid = QGridLayout(self)
        self._grid.setContentsMargins(0, 0, 0, 0)
        self._grid.setVerticalSpacing(4)
        self._grid.setColumnStretch(0, 1)
        self._keys: list[Key] = []
        self.editors: dict[str, Any] = {}
        self._rows: dict[str, tuple[QLabel, QLabel]] = {}
        self._shown: Collection[str] | None = None
        self._seen: object = None
        self.set_keys(keys)

    def set_keys(self, keys: Sequence[Key]) -> None:
        if list(keys) == self._keys:
            return
        while item := self._grid.takeAt(0):
            if widget := item.widget():
                widget.blockSignals(True)
                widget.hide()
                widget.deleteLater()
        self._keys, self.editors, self._rows, self._seen = list(keys), {}, {}, None
        for number, key in enumerate(keys):
            title, editor = label(key.title, wrap=True), self._editor(key)
            editor.setFixedWidth(_EDITOR_WIDTH)
            editor.setAccessibleName(key.title)
            for each in (title, editor):
                each.setToolTip(f"<p>{html.escape(key.about).replace(chr(10), '<br>')}</p>")
            problem = label(role="wrong", wrap=True)
            self._grid.addWidget(title, 2 * number, 0)
            self._grid.addWidget(editor, 2 * number, 1)
            self._grid.addWidget(problem, 2 * number + 1, 0, 1, 2)
            self.editors[key.name], self._rows[key.name] = editor, (title, problem)
        self.refresh()

    def show_only(self, names: Collection[str]) -> None:
        self._shown = names

    def refresh(self) -> None:
        if (state := (self._draft.values, self.table, self._shown)) == self._seen:
            return
        self._seen = state
        for key in self._keys:
            editor, (title, problem) = self.editors[key.name], self._rows[key.name]
            value = self._draft.get((*self.table, key.name))
            shown = self._shown is None or key.name in self._shown or value is not None
            dotted = ".".join(map(str, (*self.table, key.name)))
            problems = self._draft.problems.items()
            text = next((say for at, say in problems if f"{at}.".startswith(f"{dotted}.")), "")
            if key.is_list and value is not None and re.search("tuple|missing", text, re.I):
                text = f"Give all the numbers, with commas between. {key.about.splitlines()[0]}"
            problem.setText(text)
            for widget, visible in ((title, shown), (editor, shown), (problem, bool(text))):
                widget.setVisible(visible)
            restyle(editor, "wrong", bool(text))
            _fill(editor, key, value)

    def _editor(self, key: Key) -> QWidget:
        change = partial(self._change, key)
        if key.kinds == {bool}:
            box = QCheckBox()
            box.clicked.connect(change)
            return box
        if key.choices:
            choice = Choice()
            for each in ((None,) if key.default is None else ()) + key.choices:
                choice.addItem("automatic" if each is None else str(each), each)
            choice.activated.connect(lambda index: change(choice.itemData(index)))
            return choice
        line = QLineEdit()
        line.setPlaceholderText(key.placeholder)
        if Path in key.kinds and (style := self.style()):
            icon = style.standardIcon(QStyle.StandardPixmap.SP_DirOpenIcon)
            browse = QAction(icon, "Choose a file", line)
            browse.triggered.connect(
                lambda: ask_path(self, key.title, lambda path: change(path.as_posix()))
            )
            line.addAction(browse, QLineEdit.ActionPosition.TrailingPosition)

        def finished() -> None:
            if line.isModified():
                line.setModified(False)
                change(key.parse(line.text()))

        line.editingFinished.connect(finished)
        return line

    def _change(self, key: Key, value: Any) -> None:
        self._draft.change(self.table, {key.name: value})


class Problem(QLabel):
    """What is wrong with these tables as a whole, rather than with one of their keys."""

    def __init__(self, draft: Draft[Any], *tables: str) -> None:
        super().__init__()
        self._draft, self._tables = draft, tables
        self.setProperty("role", "wrong")
        self.setTextFormat(Qt.TextFormat.PlainText)
        self.setWordWrap(True)

    def refresh(self) -> None:
        text = " ".join(filter(None, map(self._draft.problems.get, self._tables)))
        self.setText(text[:1].upper() + text[1:])
        self.setVisible(bool(text))


class Folded(QWidget):
    """Settings that few need, behind one line."""

    def __init__(self, title: str, *parts: QWidget) -> None:
        super().__init__()
        self._title, self._inner = title, QWidget()
        self.opener = button(f"▸ {title}", self._flip, "Show or hide these settings", "link")
        column(*parts, on=self._inner)
        column(self.opener, self._inner, on=self)
        self._inner.hide()

    def _flip(self) -> None:
        self._inner.setHidden(not self._inner.isHidden())
        self.opener.setText(f"{'▸' if self._inner.isHidden() else '▾'} {self._title}")


def _fill(editor: QWidget, key: Key, value: Any) -> None:
    if isinstance(editor, QCheckBox):
        editor.setChecked(bool(key.default if value is None else value))
    elif isinstance(editor, QComboBox):
        chosen = key.default if value is None else value
        editor.setCurrentIndex(0 if chosen is None else editor.findData(chosen))
    elif isinstance(editor, QLineEdit) and not editor.isModified():
        editor.setText(as_text(value))
        editor.setCursorPosition(0)
