"""A camera that sees one species, multiplied by the light that falls on the sample."""

import math
import threading

import cv2
import numpy as np

from labwave.arrays import Floats, Image
from labwave.devices import Frame
from labwave.errors import DeviceError

from .flaws import disc, random_stream
from .geometry import pixel_grid
from .resampler import Resampler
from .sensor import fill_counts
from .world import World

# Each channel's brightness at rest, and its share of the contrast: red ferroin turns blue.
GREY = ((1.0, 1.0),)
RGB = ((1.0, -0.3), (0.6, 0.5), (0.7, 1.0))
NOISE_STORE = 2**17
DRIFT_STEP_PX = 0.05


class SimulatedCamera:
    def __init__(self, world: World) -> None:
        self._world, self._settings = world, world.settings
        self.bit_depth = world.settings.bit_depth
        self._random = random_stream(world.settings, "noise")
        self._drops = random_stream(world.settings, "dropped frames")
        shape = world.settings.frame_shape
        self._normals = self._random.standard_normal(NOISE_STORE + shape[1], np.float32)
        self._gain = world.settings.brightness
        self._channels = RGB if world.settings.colour else GREY
        self._bubbles: list[tuple[tuple[slice, slice], Floats, Floats]] = []
        self._lock, self._closed = threading.Lock(), False

        pixels = pixel_grid(shape)
        self._pixels_mm = world.geometry.camera_to_sample(pixels)
        lost = world.settings.vignetting * world.geometry.off_axis(pixels)
        self._lens = (1 - lost).astype(np.float32)
        self._aim(np.zeros(2))
        with world.state_at(0.0) as state:  # compile now, and not in the first timed frame
            self._read(self._transmissions(state[world.sample.visible], 0.0), 0.0, 0.0)

    def grab(self) -> Frame:
        world, exposure_s = self._world, self._settings.exposure_s
        with self._lock, world.exposure() as start_s:
            if self._closed:
                raise DeviceError("The simulated camera is closed. Open the rig again.")
            middle_s, end_s = start_s + exposure_s / 2, start_s + exposure_s
            shift_mm = world.flaws.camera_shift_mm(middle_s)
            if np.hypot(*(shift_mm - self._shift_mm)) > DRIFT_STEP_PX * self._settings.mm_per_px:
                self._aim(shift_mm)
            world.clock.sleep_until(world.started_s + middle_s)
            with world.state_at(middle_s) as state:
                passed = self._transmissions(state[world.sample.visible], middle_s)
            world.clock.sleep_until(world.started_s + end_s)
            if self._drops.random() < self._settings.dropped_frames:
                raise DeviceError("The simulated camera dropped a frame.")
            image = self._read(passed, world.beam.mean_light(start_s, end_s), middle_s)
            if self._settings.auto_exposure:
                self._chase_mid_grey(image)
        return Frame(image, world.started_s + middle_s)

    def close(self) -> None:
        self._closed = True
        self._world.release("camera")

    def _aim(self, shift_mm: Floats) -> None:
        geometry, points_mm = self._world.geometry, self._pixels_mm + shift_mm
        projector_px = geometry.sample_to_projector(points_mm)
        self._shift_mm, self._redraw_bubbles_s = shift_mm, 0.0
        self._cells_to_pixels = Resampler(geometry.sample_to_cells(points_mm))
        self._projector_to_pixels = Resampler(projector_px)
        self._throw = self._cells_to_pixels(self._world.flaws.unevenness)
        self._throw *= geometry.is_lit(projector_px)

    def _read(self, passed: list[Floats], light: Floats | float, time_s: float) -> Image:
        settings, (rows, columns) = self._settings, self._settings.frame_shape
        seen = self._world.flaws.lamp_output(time_s)
        seen *= settings.projector_leak if settings.imaging_lamp else 1.0
        if isinstance(light, np.ndarray):
            light = self._projector_to_pixels(light, seen)
        else:
            light = np.full((1, columns), light * seen, np.float32)
        ripple = np.sinc(settings.flicker_hz * settings.exposure_s) * settings.flicker
        gain = self._gain * (1 + ripple * math.sin(2 * math.pi * settings.flicker_hz * time_s))
        others = (
            settings.imaging_lamp,
            settings.noise,
            settings.dark_offset,
            2**self.bit_depth - 1,
        )
        channels = []
        for (tint, _), transmission in zip(self._channels, passed, strict=True):
            counts = np.empty((rows, columns), np.uint8 if self.bit_depth == 8 else np.uint16)
            fill_counts(
                transmission,
                light,
                self._throw,
                self._lens,
                np.array([gain * tint, *others], np.float32),
                self._normals,
                self._random.choice(NOISE_STORE, rows, replace=False),
                counts,
            )
            channels.append(counts)
        return np.asarray(cv2.merge(channels)) if settings.colour else channels[0]

    def _transmissions(self, visible: Floats, time_s: float) -> list[Floats]:
        """What the sample passes in each channel and pixel, as a share of what it does at rest."""
        settings = self._settings
        contrast = -abs(settings.contrast) if settings.dark_waves else settings.contrast
        slope = contrast / self._world.sample.height
        channels = [self._cells_to_pixels(visible, share * slope, 1) for _, share in self._channels]
        if time_s >= self._redraw_bubbles_s:
            self._draw_bubbles(time_s)
        for window, passed, added in self._bubbles:
            for channel in channels:
                channel[window] = channel[window] * passed + added
        return channels

    def _draw_bubbles(self, time_s: float) -> None:
        """A bubble hides the wave, behind a bright centre and a dark rim."""
        settings, world = self._settings, self._world
        self._bubbles = []
        for bubble in world.flaws.bubbles(time_s):
            centre_px = world.geometry.sample_to_camera(bubble.centre_mm - self._shift_mm)
            radius_px = bubble.radius_mm / settings.mm_per_px
            window, distance, cover = disc(settings.frame_shape, centre_px, radius_px)
            look = 1.1 - 0.7 * np.minimum(distance, 1) ** 2
            self._bubbles.append((window, 1 - cover, cover * look))
        self._redraw_bubbles_s = time_s + settings.bubble_growth_s / 100

    def _chase_mid_grey(self, image: Image) -> None:
        mean = image[::8, ::8].mean() / (2**self.bit_depth - 1) - self._settings.dark_offset
        wanted = self._gain * math.sqrt(0.45 / max(mean, 0.01))
        self._gain = float(np.clip(wanted, *self._settings.brightness * np.array([0.1, 10])))
