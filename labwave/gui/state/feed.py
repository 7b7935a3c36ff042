"""What the bench's thread leaves for the window to look at."""

from collections import deque
from typing import TYPE_CHECKING

from labwave.arrays import Floats, Greys
from labwave.devices import Frame
from labwave.experiment.observer import Observer, Step

if TYPE_CHECKING:
    from labwave.optics.calibration import Calibration
    from labwave.waves.wave import Wave


class Feed(Observer):
    """Each call only stores a reference, and the latest wins: no window can delay a step."""

    def __init__(self) -> None:
        self.phase_name = "idle"
        self.last_frame: Frame | None = None
        self.frames_saved = 0
        self.light: Greys | None = None
        self.curves: tuple[Floats | None, Floats | None] = (None, None)
        self.calibration: Calibration | None = None
        self.wave: Wave | None = None
        self.steps: list[Step] = []
        self.duration_s = 0.0
        self.warnings: deque[str] = deque()

    def phase(self, name: str) -> None:
        self.phase_name = name
        if name != "idle":
            self.curves = (None, None)

    def warning(self, text: str) -> None:
        self.warnings.append(text)

    def shown(self, image: Greys) -> None:
        self.light = image

    def frame(self, frame: Frame, frames_saved: int) -> None:
        self.last_frame, self.frames_saved = frame, frames_saved

    def front(self, front_mm: Floats, target_mm: Floats | None) -> None:
        self.curves = (front_mm, target_mm)

    def calibrated(self, calibration: "Calibration") -> None:
        self.calibration = calibration

    def measured(self, wave: "Wave") -> None:
        self.wave = wave

    def step(self, step: Step, duration_s: float) -> None:
        self.duration_s = duration_s
        self.steps.append(step)
