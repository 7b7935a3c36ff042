"""All that has happened, as text to copy."""

from PyQt6.QtWidgets import QPlainTextEdit, QWidget

from labwave.gui.state.context import Context
from labwave.gui.widgets.basics import button, column, row
from labwave.gui.widgets.notice import copy_log


class LogView(QWidget):
    def __init__(self, context: Context) -> None:
        super().__init__()
        self._context, self._last = context, ""
        self.text = QPlainTextEdit()
        self.text.setReadOnly(True)
        self.text.setAccessibleName("Log")
        copy = button("Copy log", lambda: copy_log(context), "Put all of it on the clipboard")
        row(self.text, column(copy, None), on=self)
        self.setFixedHeight(120)
        self.hide()

    def flip(self) -> None:
        self.setHidden(not self.isHidden())

    def refresh(self) -> None:
        lines = self._context.lines
        if not self.isHidden() and lines and lines[-1] is not self._last:
            self._last = lines[-1]
            self.text.setPlainText("\n".join(list(lines)[-200:]))
            if bar := self.text.verticalScrollBar():
                bar.setValue(bar.maximum())
