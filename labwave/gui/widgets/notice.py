"""A page's latest message, in words, with the log one click away."""

from PyQt6.QtCore import Qt
from PyQt6.QtWidgets import QApplication, QFrame

from labwave.gui.state.context import Context
from labwave.gui.widgets.basics import button, label, restyle, row

_MARKS = {"error": "✕", "warning": "⚠", "done": "✓"}


def copy_log(context: Context) -> None:
    if clipboard := QApplication.clipboard():
        clipboard.setText(context.log_text())
        context.status = "The log is on the clipboard."


class Notice(QFrame):
    def __init__(self, context: Context, page: str) -> None:
        super().__init__()
        self._context, self._page = context, page
        self.setProperty("role", "notice")
        self.text = label(wrap=True)
        self.text.setTextInteractionFlags(Qt.TextInteractionFlag.TextSelectableByMouse)
        self.copy = button("Copy log", lambda: copy_log(context), "For a bug report", "link")
        dismiss = button("Dismiss", lambda: context.messages.pop(page, None), "Hide this", "link")
        line = row(self.text, self.copy, dismiss, on=self, margin=6)
        line.setStretch(0, 1)
        line.setSpacing(12)
        self.hide()

    def keep_room(self, is_kept: bool) -> None:
        """So that a message neither shifts the pictures nor has them all laid out again."""
        policy = self.sizePolicy()
        if policy.retainSizeWhenHidden() != is_kept:
            policy.setRetainSizeWhenHidden(is_kept)
            self.setSizePolicy(policy)

    def refresh(self) -> None:
        message = self._context.messages.get(self._page)
        self.setVisible(message is not None)
        if message:
            lines = message.text.splitlines()
            more = (
                [f"… and {len(lines) - 3} more lines in the log."] if len(lines) > 4 else lines[3:]
            )
            self.text.setText(f"{_MARKS[message.kind]}  " + "\n".join(lines[:3] + more)[:900])
            self.copy.setVisible(message.kind != "done")
            restyle(self, "kind", message.kind)
