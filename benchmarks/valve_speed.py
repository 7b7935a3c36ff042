"""How fast a light valve's loop is.

    python benchmarks/valve_speed.py [SECONDS]

One control image at 1920×1080 is timed beside a pipeline on OpenCV's distance transform; the two
take turns on one thread. Whole steps then run at 30 Hz for SECONDS (default 10), saving 30 MB of
frames a second to a temporary folder. Times are on the wall clock, so use a quiet machine.
"""

import sys
import tempfile
import threading
import time
from collections.abc import Callable
from importlib.resources import files
from pathlib import Path

import cv2
import numpy as np

from labwave.arrays import Greys
from labwave.devices import Frame, Rig, WallClock
from labwave.experiment.journal import Journal
from labwave.experiment.observer import Observer
from labwave.experiment.safety.guard import GuardedRig
from labwave.experiment.settings import Bench
from labwave.experiment.settings.target import TargetSettings
from labwave.experiment.shaping import Shaping, shape_wave
from labwave.experiment.stage import Stage, canvas_for
from labwave.experiment.summary import Summary
from labwave.experiment.valve.placement import Room
from labwave.experiment.valve.plan import ValveControl, law_for
from labwave.measure.field import Field
from labwave.measure.front_finder import FrontFinder, Scene
from labwave.measure.speed_map import EVEN
from labwave.optics.calibration import Calibration
from labwave.optics.geometry import Geometry
from labwave.optics.grey import GreyCurve
from labwave.shapes.coordinates import Locator
from labwave.simulators.bench import VALVE_BENCH
from labwave.storage.runs.reader import open_run
from labwave.storage.runs.writer import RunWriter
from labwave.waves.valve_response import ValveResponse
from labwave.waves.wave import Wave

Row = dict[str, str | float]
CAMERA, PROJECTOR, MM_PER_PX, EXPOSURE_S = (1024, 1024), (1080, 1920), 0.0075, 0.002
BENCH = Bench.model_validate(
    VALVE_BENCH | {"optics": {"mm_per_px": MM_PER_PX}, "timing": {"step_s": 1 / 30}}
)
FIELD = Field(np.ones(CAMERA, bool), MM_PER_PX)
GREYS = (*range(0, 255, 15), 255)
CALIBRATION = Calibration(
    camera_shape=CAMERA,
    projector_shape=PROJECTOR,
    channel=None,
    dark_counts=0.0,
    latency_s=0.004,
    grab_s=EXPOSURE_S,
    flicker=0.0,
    grey=GreyCurve(GREYS, tuple((grey / 255) ** 2.2 for grey in GREYS)),
    geometry=Geometry(np.array([[0.95, 0.0, -400.0], [0.0, 0.95, 0.0], [0.0, 0.0, 1.0]])),
    lit_outline_px=np.array([[0, 0], [1023, 0], [1023, 1023], [0, 1023]]),
    residuals_px=np.zeros((1, 4)),
)
CANVAS = canvas_for(BENCH, CALIBRATION)
# The front of the simulated valve.
DISTANCE_MM, FALL_MM = np.linspace(-0.5, 0.5, 97), 0.0707
WAVE = Wave(
    DISTANCE_MM,
    1 / (1 + np.exp(DISTANCE_MM / FALL_MM)),
    speed_mm_per_s=0.047,
    speed_uncertainty_mm_per_s=0.0,
    width_mm=0.311,
    contrast=0.6,
    view_mm=FIELD.view_mm,
    kind="front",
    alpha_mm2_per_s=0.083,
    valve=ValveResponse((0.4, 0.6), (-0.24, 0.33), CANVAS.background, 6.67, 0.0, 0.5),
)


def letter_c(duration_s: float, law: str = "pinned") -> ValveControl:
    """A disc that becomes a letter C, and never rests."""
    file = Path(str(files("labwave.examples") / "letter-c.svg"))
    settings = TargetSettings(shape="outline", file=file, size_mm=6.0, duration_s=duration_s)
    plan = Room(law_for(law, WAVE, BENCH.light, CANVAS), FIELD, 0.15).best(settings).plan
    return ValveControl(plan, WAVE, BENCH.light, CANVAS, EVEN)


def opencv_pipeline(control: ValveControl) -> Callable[[float], Greys]:
    """The eikonal law without pinning, from the nearest pixel of the drawn curve."""
    law = law_for("eikonal", WAVE, BENCH.light, CANVAS)
    mm_per_px, fine = 0.95 * MM_PER_PX, 4
    at_mm = np.arange(-1024, 1024) * mm_per_px / fine
    slope = (law.wave.slope(at_mm)[0] * 4095 / law.gain_per_s).astype(np.float32)
    greys = CANVAS.greys(np.linspace(0, 1, 4096))
    rest, top = np.float32(law.background * 4095), (law.lowest * 4095, law.highest * 4095)

    def image(time_s: float) -> Greys:
        curve = control.target.curve(time_s)
        push = WAVE.speed_mm_per_s - control.target.normal_speed(time_s)
        push -= law.wave.alpha * curve.curvature
        corners = np.round(CANVAS.pixels(curve.points)).astype(np.int32)
        seeds, sign = np.ones(PROJECTOR, np.uint8), np.full(PROJECTOR, fine, np.float32)
        seeds[corners[:, 1], corners[:, 0]] = 0
        cv2.fillPoly(sign, [corners], (-fine,))
        distance, labels = cv2.distanceTransformWithLabels(
            seeds, cv2.DIST_L2, 5, labelType=cv2.DIST_LABEL_PIXEL
        )
        by_label = np.zeros(len(corners) + 1, np.float32)
        by_label[labels[corners[:, 1], corners[:, 0]]] = push
        index = cv2.multiply(distance, sign).astype(np.int16) + np.int16(1024)
        light = by_label.take(labels) * slope.take(index, mode="clip") + rest
        return np.asarray(greys.take(np.clip(light, *top).astype(np.int16)))

    return image


def measure_image(rounds: int = 40) -> list[Row]:
    threads, control = cv2.getNumThreads(), letter_c(16.0)
    cv2.setNumThreads(1)
    seeds = np.ones(PROJECTOR, np.uint8)
    seeds[tuple(CANVAS.pixels(control.target.curve(8.0).points).astype(int).T[::-1])] = 0
    contenders: list[Callable[[float], object]] = [
        control.image,
        opencv_pipeline(control),
        lambda _: cv2.distanceTransformWithLabels(seeds, cv2.DIST_L2, 5, labelType=1),
    ]
    took_s = np.zeros((rounds, len(contenders)))
    for row, time_s in zip(took_s, np.linspace(0.1, 15.9, rounds), strict=True):
        for index, contender in enumerate(contenders):
            began_s = time.perf_counter()
            contender(time_s)
            row[index] = time.perf_counter() - began_s
    cv2.setNumThreads(threads)
    ours, theirs, transform = 1e3 * np.percentile(took_s, 25, axis=0)
    plain, peer = letter_c(16.0, "eikonal"), opencv_pipeline(control)(8.0)
    lit = peer != peer[0, 0]
    difference = np.abs(plain.image(8.0)[lit] - 1.0 * peer[lit]).mean()
    return [
        {
            "work": "One 1920×1080 valve image, from target to grey levels",
            "ours": f"{ours:.1f} ms",
            "beside": f"OpenCV pipeline, {theirs:.1f} ms, of which the transform {transform:.1f}; "
            f"its eikonal image differs from ours by {difference:.1f} grey levels in the band",
            "ratio": round(theirs / ours, 1),
            "target": "≥ 4",
        }
    ]


class Playback:
    """A camera and a projector that cost nothing: frames of a front on its target, made before."""

    bit_depth, shape = 8, PROJECTOR

    def __init__(self, control: ValveControl) -> None:
        self.clock, self.start_s, self.grabs = WallClock(), 0.0, 0
        self._duration_s, random = control.target.duration, np.random.default_rng(0)
        pixels_mm = FIELD.pixels_mm()[::2, ::2]
        locator, self._frames = Locator(pixels_mm), []
        for time_s in np.linspace(0, self._duration_s, 48):
            near = locator.near(control.target, time_s)
            state = 0.5 - 0.5 * np.tanh(near.spread(near.distance) / FALL_MM / 2)
            counts = 100 + 60 * cv2.resize(state, CAMERA) + random.normal(0, 2, CAMERA)
            self._frames.append(counts.astype(np.uint8))

    def grab(self) -> Frame:
        self.clock.sleep_until((began_s := self.clock.now()) + EXPOSURE_S)
        share = np.clip((began_s - self.start_s) / self._duration_s, 0, 1)
        self.grabs += 1
        image = self._frames[round(share * (len(self._frames) - 1))].copy()
        return Frame(image, began_s + EXPOSURE_S / 2)

    def show(self, image: Greys) -> None:
        pass

    def close(self) -> None:
        pass


def measure_steps(duration_s: float = 10.0) -> list[Row]:
    control = letter_c(duration_s)
    devices, journal, summary = Playback(control), Journal(Observer()), Summary(feedback=True)
    rig = Rig(camera=devices, projector=devices, clock=devices.clock)
    scene = Scene(np.full(CAMERA, 100, np.float32), FIELD.mask, 0.0, MM_PER_PX, noise=0.02)
    finder = FrontFinder.suited(scene, WAVE.contrast, WAVE.width_mm)
    with tempfile.TemporaryDirectory() as folder:
        with (
            GuardedRig(
                rig,
                stop=threading.Event(),
                idle_grey=186,
                device_timeout_s=20.0,
                shutter_safe_open=True,
                warn=journal.warn,
            ) as guarded,
            RunWriter(Path(folder) / "run", MM_PER_PX) as journal.writer,
        ):
            stage = Stage(guarded, BENCH, CALIBRATION, journal)
            devices.start_s, cpu_s = guarded.now() + 1.0, time.process_time()
            shaping = Shaping(control, finder, devices.start_s, "pinned", {}, {})
            shape_wave(stage, shaping, summary, journal.writer)
        cpu_ms = 1e3 * (time.process_time() - cpu_s) / summary.steps
        lost = devices.grabs - len(open_run(Path(folder) / "run").frames)
    return [
        {
            "work": f"Valve steps with a 1 Mpx camera and feedback, 30 Hz for {duration_s:g} s",
            "ours": f"{summary.late_steps} of {summary.steps} late, {lost} of {devices.grabs} "
            f"frames lost, {cpu_ms:.1f} ms of CPU each",
            "beside": "the step's period, 33.3 ms",
            "ratio": round(1e3 / 30 / cpu_ms, 1),
            "target": "< 1 % late, no frame lost",
        }
    ]


def measure(duration_s: float = 10.0) -> list[Row]:
    return measure_image() + measure_steps(duration_s)


if __name__ == "__main__":
    print("| Work | labwave | Beside | Ratio | Target |\n|---|---|---|---|---|")
    for each in measure(*map(float, sys.argv[1:2])):
        print("|", " | ".join(map(str, each.values())), "|")
