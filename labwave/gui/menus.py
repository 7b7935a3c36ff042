"""The menus, which also hold the keyboard shortcuts."""

from collections.abc import Callable
from functools import partial
from typing import TYPE_CHECKING

from PyQt6.QtGui import QAction, QKeySequence
from PyQt6.QtWidgets import QMenu

from labwave.gui.saving import save, save_both
from labwave.gui.state.steps import STEPS
from labwave.gui.widgets.basics import finish_typing

if TYPE_CHECKING:
    from labwave.gui.window import MainWindow


def add_menus(window: "MainWindow") -> list[QAction]:
    """Returns the actions that need a bench."""
    context, sources, for_bench = window.context, window.sources, []

    def menu(title: str, parent: QMenu | None = None) -> QMenu:
        holder = parent or window.menuBar()
        assert holder is not None
        holder.addMenu(made := QMenu(title, holder))
        return made

    def add(
        to: QMenu, text: str, keys: str, action: Callable[[], object], bench: bool = False
    ) -> None:
        made = QAction(text, to)
        made.setShortcuts([QKeySequence(each) for each in keys.split()])
        made.triggered.connect(finish_typing)
        made.triggered.connect(lambda: action())
        to.addAction(made)
        for_bench.extend([made] * bench)

    def list_recent() -> None:
        recent.clear()
        for path in context.memory.recent:
            add(recent, str(path).replace("&", "&&"), "", partial(context.open, path))
        if recent.isEmpty():
            add(recent, "Nothing yet", "", lambda: None)

    def draft_action(name: str) -> None:
        workbench = sources.workbench
        getattr(workbench.bench if window.page.name == "bench" else workbench.experiment, name)()

    def save_all() -> None:
        save_both(window, sources.workbench)

    def save_as(name: str) -> None:
        save(window, sources.workbench, name, elsewhere=True)

    file = menu("&File")
    add(file, "&Home", "Ctrl+H", partial(window.go, "start"))
    add(file, "&Open settings…", "Ctrl+O", sources.ask_open)
    recent = menu("Open &recent", file)
    recent.aboutToShow.connect(list_recent)
    file.addSeparator()
    add(file, "&Save bench and experiment", "Ctrl+S", save_all, True)
    add(file, "Save &bench as…", "", partial(save_as, "bench"), True)
    add(file, "Save &experiment as…", "Ctrl+Shift+S", partial(save_as, "experiment"), True)
    file.addSeparator()
    add(file, "&Quit", "Ctrl+Q", window.close)
    edit = menu("&Edit")
    add(edit, "&Undo", "Ctrl+Z", partial(draft_action, "undo"), True)
    add(edit, "&Redo", "Ctrl+Shift+Z Ctrl+Y", partial(draft_action, "redo"), True)
    steps = menu("&Steps")
    for number, step in enumerate(STEPS, 1):
        add(steps, step.capitalize(), f"Ctrl+{number}", partial(window.go, step))
    steps.addSeparator()
    add(steps, "Do all steps", "F5", window.do_all, True)
    add(steps, "Safe light\tEsc", "", window.safe_light)
    add(steps, "Give the projector's screen back…", "", sources.free_screens)
    view = menu("&View")
    add(view, "&Log", "Ctrl+L", window.log.flip)
    add(view, "&Full screen", "F11", window.flip_full_screen)
    return for_bench
