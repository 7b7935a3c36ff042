"""A camera that sees one species, multiplied by the light that falls on the sample."""

import math
import threading

import cv2
import numpy as np

from labwave.arrays import Floats, Image
from labwave.devices import Frame
from labwave.errors import DeviceError

from .flaws import disc, random_stream
from .geometry import Resampler, pixel_grid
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
        shape = world.settings.camera_shape
        self._normals = self._random.standard_normal(NOISE_STORE + shape[1], np.float32)
        self._gain = world.settings.brightness
        self._lock, self._closed = threading.Lock(), False

        pixels = pixel_grid(shape)
        self._pixels_mm = world.geometry.camera_to_sample(pixels)
        squared = np.sum((pixels - pixels[-1, -1] / 2) ** 2, axis=-1)
        self._lens = (1 - world.settings.vignetting * squared / squared.max()).astype(np.float32)
        self._aim(np.zeros(2))
        self._read(self._lens, 0.0, 0.0)  # compiles now, and not in the first timed frame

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
                visible = self._cells_to_pixels(state[world.sample.visible])
            world.clock.sleep_until(world.started_s + end_s)
            if self._drops.random() < self._settings.dropped_frames:
                raise DeviceError("The simulated camera dropped a frame.")
            image = self._read(visible, world.beam.mean_light(start_s, end_s), middle_s)
            if self._settings.auto_exposure:
                self._chase_mid_grey(image)
        return Frame(image, world.started_s + middle_s)

    def close(self) -> None:
        self._closed = True
        self._world.release("camera")

    def _aim(self, shift_mm: Floats) -> None:
        geometry, points_mm = self._world.geometry, self._pixels_mm + shift_mm
        projector_px = geometry.sample_to_projector(points_mm)
        self._shift_mm = shift_mm
        self._cells_to_pixels = Resampler(geometry.sample_to_cells(points_mm))
        self._projector_to_pixels = Resampler(projector_px)
        self._throw = self._cells_to_pixels(self._world.flaws.unevenness)
        self._throw *= geometry.is_lit(projector_px)

    def _read(self, visible: Floats, light: Floats | float, time_s: float) -> Image:
        settings, (rows, columns) = self._settings, self._settings.camera_shape
        seen = self._world.flaws.lamp_output(time_s)
        seen *= settings.projector_leak if settings.imaging_lamp else 1.0
        if isinstance(light, np.ndarray):
            light = self._projector_to_pixels(light)
            light *= seen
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
        for tint, share in RGB if settings.colour else GREY:
            counts = np.empty((rows, columns), np.uint8 if self.bit_depth == 8 else np.uint16)
            fill_counts(
                self._transmission(visible, share, time_s),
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

    def _transmission(self, visible: Floats, share: float, time_s: float) -> Floats:
        settings, world = self._settings, self._world
        contrast = -abs(settings.contrast) if settings.dark_waves else settings.contrast
        transmission = visible * np.float32(share * contrast / world.sample.height)
        transmission += 1
        for bubble in world.flaws.bubbles(time_s):
            centre_px = world.geometry.sample_to_camera(bubble.centre_mm - self._shift_mm)
            radius_px = bubble.radius_mm / settings.mm_per_px
            window, distance, cover = disc(visible.shape, centre_px, radius_px)
            # A bubble hides the wave, behind a bright centre and a dark rim.
            transmission[window] += cover * (1.1 - 0.7 * distance**2 - transmission[window])
        return np.asarray(transmission)

    def _chase_mid_grey(self, image: Image) -> None:
        mean = image[::8, ::8].mean() / (2**self.bit_depth - 1) - self._settings.dark_offset
        wanted = self._gain * math.sqrt(0.45 / max(mean, 0.01))
        self._gain = float(np.clip(wanted, *self._settings.brightness * np.array([0.1, 10])))
