"""A calibrated rig: it shows light in steps, and takes frames without disturbing the dose."""

import math
from collections.abc import Callable, Iterable, Iterator
from contextlib import contextmanager
from dataclasses import dataclass, replace
from functools import partial
from typing import TypeVar

import numpy as np

from labwave.arrays import Floats, Greys, Image
from labwave.devices import Frame
from labwave.measure import nanstats
from labwave.measure.activity import coarse_change
from labwave.measure.field import Field
from labwave.measure.live_view import exposure
from labwave.measure.resting_image import RestingImage
from labwave.optics.calibration import Calibration
from labwave.optics.flash import flash_images
from labwave.rig.calibrate.probe import one_channel
from labwave.rig.recorder import Recorder
from labwave.rig.safety.guard import GuardedRig
from labwave.settings.bench import Bench
from labwave.settings.calibrated_bench import frame_timing, lit_field, projector_map
from labwave.settings.levels import FoundLevels

# A frame with more of its pixels saturated than this could hide a wave.
_MOST_SATURATED = 0.05
# The side of the blocks in which JPEG and video codecs round a picture.
_JPEG_PX = 8
# The camera has settled when its mean changes by less than this in two frames. Waiting for that
# more often than this gives a fast gel the time to change.
_SETTLED, _MOST_SETTLING = 0.003, 8

Finished = TypeVar("Finished")


@dataclass(frozen=True)
class MonoFrame:
    """One channel of a frame, and its index in the run folder."""

    image: Image
    time_s: float
    index: int | None


@dataclass(frozen=True)
class ShownStep:
    """One step: the image, the clock's time for which it was made, and the frame that ends it."""

    image: Greys
    image_time_s: float
    end_s: float
    late: bool
    frame: MonoFrame | None


class CalibratedRig:
    def __init__(
        self, devices: GuardedRig, bench: Bench, calibration: Calibration, recorder: Recorder
    ) -> None:
        self.devices, self.recorder = devices, recorder
        self.bench, self.calibration, self.given_step_s = bench, calibration, bench.timing.step_s
        self._first_patience_s = bench.timing.longest_wait_s
        self.frame_timing = frame_timing(bench, calibration)
        self.projector = projector_map(bench, calibration)
        self.background = self.projector.uniform(self.projector.background)
        self.latest: MonoFrame | None = None
        self._lit: Greys | None = None
        self._shown_s = -math.inf

    def use(self, found: FoundLevels, tell: bool = True) -> None:
        """Go on with other levels or another step. Unless `tell`, they are only for the while."""
        self.bench, before = found.applied_to(self.bench), self.projector
        self.frame_timing = frame_timing(self.bench, self.calibration)
        projector = projector_map(self.bench, self.calibration)
        if (projector.background, projector.imaging_duty) != (
            before.background,
            before.imaging_duty,
        ):
            self.projector = projector
        if projector.background != before.background:
            self.background = projector.uniform(projector.background)
            self.devices.idle_grey = int(self.background[0, 0])
        self.recorder.bench(self.bench)
        if tell:
            self.recorder.event("note", f"In use: {found.text}.")
            self.recorder.observer.levels(found)

    @property
    def step_s(self) -> float:
        return self.frame_timing.step_s

    @property
    def imaging_light(self) -> float:
        """The light under which the resting medium is seen."""
        return self.bench.light.flash or self.projector.background

    @property
    def patience_s(self) -> float:
        """The longest wait for the medium. A step that is found can only lengthen it."""
        return max(self._first_patience_s, self.bench.timing.longest_wait_s)

    @contextmanager
    def fewer_flashes(self, duty: float, longest_s: float) -> Iterator[None]:
        """Take frames so seldom that their flashes fill only this share of the time, if that leaves
        them at most `longest_s` apart. The mean light can then come nearer to 0 and to 1.
        """
        timing, projector = self.frame_timing, self.projector
        more_s = (
            min(timing.cycle_s * timing.duty / duty + timing.step_s, longest_s) - timing.cycle_s
        )
        if timing.duty > duty and (steps := int(more_s / timing.step_s)) > 0:
            sparse = replace(timing, every=timing.every + steps)
            self.frame_timing = replace(sparse, duty=timing.flash_s / sparse.cycle_s)
            self.projector = replace(projector, imaging_duty=self.frame_timing.duty)
        try:
            yield
        finally:
            self.frame_timing, self.projector = timing, projector

    def now(self) -> float:
        return self.devices.now()

    def sleep_until(self, time_s: float) -> None:
        self.devices.sleep_until(time_s)

    def show(self, image: Greys) -> None:
        self.devices.show(image)
        self._lit, self._shown_s = image, self.now()
        self.recorder.observer.shown(image)

    def wait(self, duration_s: float) -> None:
        self.sleep_until(self.now() + duration_s)

    def grab(self) -> MonoFrame:
        """A frame under whatever is lit."""
        return self._kept(self.devices.grab())

    def grab_flashed(self) -> MonoFrame:
        """The same, in any light.flash, after the darkness that makes up for its dose."""
        image, light, known = self._lit, self.bench.light, self.calibration
        if not light.flash or image is None:
            return self.grab()
        gain = light.flash / self.projector.background
        if not (images := flash_images(image, known.grey, gain, light.levels.max)):
            return self.grab()
        lit_s = self.now() + self.frame_timing.dark_s
        self.devices.show(images[0])
        self.sleep_until(lit_s)
        self.devices.show(images[1])
        self.wait(known.latency_s)
        frame = self.devices.grab()
        self.devices.show(image)
        self._shown_s = self.now()
        return self._kept(frame)

    def _kept(self, frame: Frame) -> MonoFrame:
        index = self.recorder.frame(frame)
        image = one_channel(frame.image, self.calibration.channel)
        self.latest = MonoFrame(image, frame.time_s, index)
        return self.latest

    def grab_uniform(self) -> MonoFrame:
        """A frame under uniform light, which stays on until the next `show`."""
        if self.bench.light.imaging == "projector":
            if self._lit is not self.background:
                self.devices.show(self.background)
                self._lit, self._shown_s = self.background, self.now()
            if not self.bench.light.flash:
                self.sleep_until(self._shown_s + self.calibration.latency_s)
        return self.grab_flashed()

    def grab_settled(self) -> MonoFrame:
        """A frame under whatever is lit, once any auto-exposure has got used to that."""
        steady, frame = max(_SETTLED, 4 * self.calibration.flicker), self.grab_flashed()
        for _ in range(_MOST_SETTLING):
            before, frame = frame, [self.grab_flashed() for _ in range(2)][-1]
            if abs(frame.image.mean() / max(before.image.mean(), 1e-6) - 1) < steady:
                break
        return frame

    def grab_under(self, image: Greys) -> MonoFrame:
        """A frame under this image, which stays on; under uniform light if the image saturates."""
        if self._lit is not image:
            self.show(image)
            self.wait(2 * self.calibration.latency_s)
            frame = self.grab_settled()
        else:
            frame = self.grab_flashed()
        if exposure(frame.image, self.devices.bit_depth).saturated_share > _MOST_SATURATED:
            frame = self.grab_uniform()
            self.show(image)
        return frame

    def mean_frame(self, frames: int, uniform: bool = True) -> Floats:
        grab = self.grab_uniform if uniform else self.grab_flashed
        return np.asarray(np.mean([grab().image for _ in range(frames)], axis=0), np.float32)

    def lit_field(self) -> Field:
        return lit_field(self.calibration, self.projector.mm_per_px)

    def resting_image(self, reference: Floats, field: Field) -> RestingImage:
        """The medium as `reference` shows it. One more frame tells the camera's noise."""
        dark_counts, pixels = self.calibration.dark_counts, np.flatnonzero(field.mask)[::7]
        bands, gamma = self.calibration.bands, self.calibration.camera_gamma
        resting = RestingImage(
            reference, field.mask, dark_counts, field.mm_per_px, bands=bands, gamma=gamma
        )
        even = resting.without_bands(self.grab_uniform().image)
        old, new = (each.reshape(-1)[pixels] for each in (reference, even))
        noise = gamma * nanstats.robust_std((new - old) / np.maximum(old - dark_counts, 1e-6))
        # JPEG smooths the noise between pixels, and leaves it between its blocks.
        blocks = coarse_change(reference, even, field, dark_counts, _JPEG_PX)
        steps = np.abs(np.diff(blocks, 2))[np.isfinite(np.diff(blocks, 2))]
        of_blocks = np.percentile(steps, 85) / 1.44 / math.sqrt(6) if steps.size else 0.0
        self.recorder.reference = reference
        return replace(resting, noise=max(noise, 0.8 * gamma * _JPEG_PX * float(of_blocks)))

    def play(
        self, pattern: Callable[[float], Greys], start_s: float, until_s: float = math.inf
    ) -> Iterator[ShownStep]:
        """Show `pattern(clock time)` at each step. A late step is dropped, never caught up on."""
        return one_step_behind(self._lit_steps(pattern, start_s, until_s))

    def _lit_steps(
        self, pattern: Callable[[float], Greys], start_s: float, until_s: float
    ) -> Iterator[Callable[[], ShownStep]]:
        timing, count, slot = self.frame_timing, 0, 0
        last_slot = (until_s - start_s) / timing.step_s - 1e-6
        until_lit_s = self.calibration.show_s + self.calibration.latency_s
        self.sleep_until(start_s)
        while slot < last_slot:
            count += 1
            begin_s = self.now()
            behind = max(round((begin_s - start_s) / timing.step_s) - slot, 0)
            slot += behind
            with_frame = count % timing.every == 0 or slot + timing.slots(True) >= last_slot
            slot += timing.slots(with_frame)
            end_s = min(start_s + slot * timing.step_s, until_s)
            lit_until_s = end_s - with_frame * timing.flash_s
            image_time_s = (begin_s + max(lit_until_s, begin_s)) / 2 + until_lit_s
            self.show(image := pattern(image_time_s))
            step = ShownStep(image, image_time_s, end_s, behind > 0, None)
            yield partial(self._finish, step, lit_until_s, with_frame)
        if count and self._lit is not self.background:
            self.show(self.background)

    def _finish(self, step: ShownStep, lit_until_s: float, with_frame: bool) -> ShownStep:
        self.sleep_until(lit_until_s)
        frame = self.grab_uniform() if with_frame else None
        self.sleep_until(step.end_s)
        return replace(step, frame=frame)


def one_step_behind(lit_steps: Iterable[Callable[[], Finished]]) -> Iterator[Finished]:
    """Hand over each step once the next image is lit, so that working on it delays no light.

    Drawing an item from `lit_steps` makes and shows an image, and calling it ends that step.
    """
    waiting: list[Finished] = []
    for finish in lit_steps:
        yield from waiting
        waiting = [finish()]
    yield from waiting
