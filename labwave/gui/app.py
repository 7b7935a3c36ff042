"""Opens the window."""

import threading
from pathlib import Path

from PyQt6.QtCore import QTimer
from PyQt6.QtGui import QCloseEvent, QKeySequence, QShortcut
from PyQt6.QtWidgets import QApplication, QWidget

from labwave import scripting
from labwave.errors import LabwaveError
from labwave.experiment.demo import demo_settings, new_run_folder
from labwave.experiment.observer import PHASES
from labwave.experiment.settings import Bench, Experiment
from labwave.experiment.summary import Summary
from labwave.gui.state.feed import Feed
from labwave.gui.theme import apply_theme
from labwave.gui.views.image_view import CameraView, LightView
from labwave.gui.views.plots import ErrorPlot, ProfilePlot
from labwave.gui.widgets.basics import button, column, hint, row, split


class RunWindow(QWidget):
    def __init__(self, bench: Bench, experiment: Experiment) -> None:
        super().__init__()
        self.setWindowTitle("labwave")
        self.resize(1280, 720)
        self._bench, self._experiment = bench, experiment
        self.summary = Summary(status="stopped", message="The window was closed.")
        self.close_when_done = False
        self._feed, self._stop = Feed(), threading.Event()
        self._thread: threading.Thread | None = None
        self._camera = CameraView("Camera", "Press Start.")
        self._light = LightView("Control image", "What the projector shows appears here.")
        self._profile, self._error = ProfilePlot(), ErrorPlot("Appears as the wave is shaped.")
        self._status = hint()
        self._start = button("Start", self.start, "Run the experiment", "primary")
        stop = button("Stop", self._stop.set, "Stop, and leave the light safe (Esc)", "safe")
        QShortcut(QKeySequence("Esc"), self, self._stop.set)
        side = split("side", True, (self._light, 1), (self._profile, 1), (self._error, 1))
        views = split("views", False, (self._camera, 2), (side, 1))
        column(row(self._start, stop, self._status), views, on=self, margin=8).setStretch(1, 1)
        timer = QTimer(self)
        timer.timeout.connect(self._refresh)
        timer.start(40)

    def start(self, out: Path | None = None) -> None:
        self._feed = Feed()
        self._stop.clear()
        self._thread = threading.Thread(target=self._run, args=(out or new_run_folder("run"),))
        self._thread.start()

    def closeEvent(self, event: QCloseEvent | None) -> None:
        self._stop.set()
        if self._thread:
            self._thread.join()

    def _run(self, out: Path) -> None:
        try:
            self.summary = scripting.run(
                self._experiment, self._bench, out, observer=self._feed, stop=self._stop
            )
        except LabwaveError as error:
            self.summary = Summary(status=error.status, message=str(error))

    def _refresh(self) -> None:
        feed, busy = self._feed, bool(self._thread and self._thread.is_alive())
        self._start.setEnabled(not busy)
        if busy:
            self._status.setText(PHASES[feed.phase_name])
        elif self._thread:
            self._status.setText(f"{self.summary.status.capitalize()}. {self.summary.message}")
            if self.close_when_done:
                self.close()
        if feed.last_frame:
            self._camera.show_image(feed.last_frame.image, self._bench.optics.mm_per_px)
        self._camera.show_curves(*feed.curves)
        self._light.show_light(feed.light)
        self._profile.show_wave(feed.wave)
        steps = feed.steps[:]
        times_s = [each.time_s for each in steps]
        self._error.show_errors(
            (times_s, [each.error_mm for each in steps]),
            (times_s, [each.uncontrolled_error_mm for each in steps]),
            feed.duration_s,
        )


def run_app() -> None:
    app = _application()
    window = RunWindow(*demo_settings())
    window.show()
    app.exec()


def run_demo(bench: Bench, experiment: Experiment, out: Path) -> Summary:
    """Start this run at once, and return how it ended when the window closes."""
    app = _application()
    window = RunWindow(bench, experiment)
    window.close_when_done = app.platformName() in ("offscreen", "minimal")
    window.show()
    window.start(out)
    app.exec()
    return window.summary


def _application() -> QApplication:
    running = QApplication.instance()
    app: QApplication = running if isinstance(running, QApplication) else QApplication(["labwave"])
    apply_theme(app)
    return app
