"""Drives the window as a person does: by clicks, keys and strokes."""

import time

import numpy as np
from PyQt6.QtCore import QEventLoop, QPoint, Qt, QTimer
from PyQt6.QtTest import QTest
from PyQt6.QtWidgets import QDialog, QFileDialog, QLineEdit, QPushButton
from support.toy_rig import toy_bench, toy_experiment

from labwave.gui.app import application
from labwave.gui.state.context import Memory
from labwave.gui.window import MainWindow
from labwave.storage.settings_editing import save_settings

LEFT = Qt.MouseButton.LeftButton
TOY_VALVE = {
    "format": 1,
    "rig": {
        "driver": "simulated-valve",
        "mm_per_px": 0.04,
        "camera_shape": [128, 144],
        "projector_shape": [120, 160],
        "blur": 0.5,
    },
    "optics": {"mm_per_px": 0.04},
    "light": {"background": 0.5, "min": 0.28, "max": 0.68},
    "timing": {"step_s": 0.066},
}


def pause(duration_s):
    """Run the event loop. Unlike QTest.qWait, this lets other threads have the interpreter."""
    loop = QEventLoop()
    QTimer.singleShot(round(1000 * duration_s), loop.quit)
    loop.exec()


def loop_of(centre, radius, lobes=3, depth=0.06, turns=1.03):
    angle = np.linspace(0, 2 * np.pi * turns, 70)
    reach = radius * (1 + depth * np.cos(lobes * angle))
    return np.add(centre, reach[:, None] * np.column_stack([np.cos(angle), np.sin(angle)]))


class User:
    def __init__(self, folder, size=(1366, 768)):
        self.app, self.folder = application(), folder
        memory = Memory(folder / "config")
        memory.set("runs_folder", str(folder / "runs"))
        self.window = MainWindow(memory)
        self.context = self.window.context
        if size:
            self.window.resize(*size)
        self.window.show()
        self.window.activateWindow()
        self.wait(lambda: self.window.sources.loaded)
        self.workbench = self.window.sources.workbench
        self.workbench.link.watch_s = 0.0

    @property
    def page(self):
        return self.window.page

    def wait(self, condition, timeout_s=300):
        """The limit is for loaded machines, and is never met otherwise."""
        deadline = time.monotonic() + timeout_s
        while not condition():
            assert time.monotonic() < deadline, self.context.log_text()
            pause(0.01)

    def settle(self):
        """Until no work is left that ends by itself."""
        for _ in range(4):
            self.wait(lambda: all(job.gives_way for w in self.context.workers for job in w.jobs))
            self.window.tick()
        pause(0)

    def click(self, widget):
        self.window.tick()
        pause(0)
        assert widget.isVisible(), "it is hidden"
        assert widget.isEnabled(), "it is disabled"
        QTest.mouseClick(widget, LEFT, pos=QPoint(8, widget.height() // 2))
        self.window.tick()

    def step(self, name):
        self.click(self.window.rail.cards[name])
        self.settle()
        return self.page

    def state(self, step):
        self.window.tick()
        return self.window.rail.cards[step].about.text().split("\n")[0].lower()

    def press(self, keys):
        self.window.activateWindow()
        pause(0.02)
        QTest.keySequence(self.window, keys)
        self.window.tick()

    def type(self, editor, text):
        self.window.tick()
        assert editor.isEnabled()
        editor.selectAll()
        QTest.keyClick(editor, Qt.Key.Key_Delete)
        editor.insert(text) if not text.isascii() else QTest.keyClicks(editor, text)
        QTest.keyClick(editor, Qt.Key.Key_Return)
        self.window.tick()

    def pick(self, choice, text):
        index = choice.findText(text)
        assert index >= 0, [choice.itemText(i) for i in range(choice.count())]
        choice.showPopup()
        choice.view().setCurrentIndex(choice.model().index(index, 0))
        QTest.keyClick(choice.view(), Qt.Key.Key_Return)
        self.window.tick()

    def stroke(self, view, points, release=True):
        pause(0.03)
        canvas, places = view.plot.viewport(), [view.place_of(*each).toPoint() for each in points]
        QTest.mousePress(canvas, LEFT, pos=places[0])
        for place in places[1:]:
            QTest.mouseMove(canvas, place)
        if release:
            QTest.mouseRelease(canvas, LEFT, pos=places[-1])
        self.window.tick()

    def dialog(self):
        (dialog,) = [each for each in self.window.findChildren(QDialog) if each.isVisible()]
        return dialog

    def name_file(self, path):
        dialog = self.dialog()
        assert isinstance(dialog, QFileDialog)
        editor = dialog.findChild(QLineEdit, "fileNameEdit")
        editor.setText(str(path))  # typing would bring up the completer
        QTest.keyClick(editor, Qt.Key.Key_Return)
        self.settle()

    def answer(self, text):
        self.click(next(b for b in self.dialog().findChildren(QPushButton) if b.text() == text))

    def open(self, path):
        self.press("Ctrl+O")
        self.name_file(path)

    def open_toy(self, kind="gel", **rig):
        """A small bench, and an experiment that suits it, opened from files."""
        bench = toy_bench(**rig).model_dump(mode="json", exclude_defaults=True)
        experiment = toy_experiment().model_dump(mode="json", exclude_defaults=True)
        if kind == "valve":
            bench = TOY_VALVE
            experiment["target"] = {"shape": "circle", "size_mm": 3.0, "duration_s": 2}
        for name, values in (("bench", bench), ("experiment", experiment)):
            save_settings(self.folder / f"{name}.toml", values, f"# My {name}.\n")
            self.open(self.folder / f"{name}.toml")

    def close(self):
        self.window.quit_asked.set()
        self.wait(lambda: not self.window.isVisible())
