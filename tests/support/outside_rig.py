"""A rig as another package would write it, with only the members of the public interface.

It shares nothing with labwave's simulators: its solver, optics and scoring are its own. Its
projector starts dark and blocks until lit, and its gel may be a round dish inside the view.
"""

import json
from pathlib import Path

import cv2
import numba
import numpy as np
from scipy import ndimage

from labwave.devices import Frame, Rig

Q = 0.002


@numba.njit(fastmath=True, nogil=True, error_model="numpy")
def _step(u, v, w, new_u, new_w, phi, alive, dx, dt, three):
    one, four, q, d = np.float32(1), np.float32(4), np.float32(Q), dt / (dx * dx)
    rate, f = dt * np.float32(14 if three else 50), np.float32(1.16 if three else 1.4)
    fast, dw = dt * np.float32(720), np.float32(1.12) * d
    for i in range(1, len(u) - 1):
        above, row, below, out = u[i - 1], u[i], u[i + 1], new_u[i]
        up, middle, down, b = w[i - 1], w[i], w[i + 1], new_w[i]
        slow, lit, gel = v[i], phi[i], alive[i]
        for j in range(len(row) - 2):
            a, source = row[j + 1], f * slow[j + 1] + lit[j + 1]
            around = up[j + 1] + down[j + 1] + middle[j] + middle[j + 2] - four * middle[j + 1]
            fed = (middle[j + 1] + dw * around + fast * source) if three else source
            b[j + 1] = fed / (one + fast * (q + a) if three else a + q)
        for j in range(len(row) - 2):
            a = row[j + 1]
            spread = d * (above[j + 1] + below[j + 1] + row[j] + row[j + 2] - four * a)
            gain = rate * (a * gel[j + 1] + b[j + 1] * q)
            out[j + 1] = (a + spread + gain) / (one + rate * (a + b[j + 1]))
            slow[j + 1] += dt * (a - slow[j + 1])
        out[0], out[-1], b[0], b[-1] = out[1], out[-2], b[1], b[-2]
    for j in range(u.shape[1]):
        new_u[0, j], new_u[-1, j] = new_u[1, j], new_u[-2, j]
        new_w[0, j], new_w[-1, j] = new_w[1, j], new_w[-2, j]


class Gel:
    def __init__(self, o):
        self.o, self.time_s, self.gel_s, self.shown = o, 1000.0, 1000.0, []
        self.rng = np.random.default_rng(o["seed"])
        rows, columns = o["camera"]
        self.cell_px = o["dx"] * o["length_mm"] / o["mm_per_px"]
        y, x = np.indices((round(rows / self.cell_px), round(columns / self.cell_px)))
        self.px = np.dstack([x + 0.5, y + 0.5]) * self.cell_px - 0.5
        radius = np.hypot(*(self.px - [columns / 2, rows / 2]).transpose(2, 0, 1))
        self.alive = (radius < o["dish"] * min(rows, columns) / 2).astype(np.float32)
        self.u, self.v = (np.full(x.shape, 1.15 * Q, np.float32) for _ in range(2))
        self.w = np.full(x.shape, 5, np.float32)
        view = np.float32([[0, 0], [columns, 0], [columns, rows], [0, rows]])
        chip = np.float32([[0.93, 0.1], [0.08, 0.04], [0.04, 0.9], [0.9, 0.96]]) * o["chip"][::-1]
        self.to_chip = cv2.getPerspectiveTransform(view, np.float32(chip))
        self.chip_px = cv2.perspectiveTransform(self.px.astype(np.float32), self.to_chip)
        self.uneven = np.float32(1 + o["uneven"] * np.sin(6 * x / x.max() + 2 * y / y.max()))
        y, x = np.indices(o["camera"])
        self.shade = 1 - 0.6 * ((x / columns - 0.45) ** 2 + (y / rows - 0.5) ** 2)
        self.light_up(np.zeros(o["chip"], np.uint8))

    def light_up(self, image):
        self.catch_up()
        light = self.o["black"] + (1 - self.o["black"]) * (image / 255) ** self.o["gamma"]
        light = cv2.GaussianBlur(np.float32(light), (0, 0), 1.0)
        self.light = cv2.remap(light, self.chip_px, None, cv2.INTER_LINEAR) * self.uneven

    def catch_up(self):
        o = self.o
        span = (self.time_s - self.gel_s) / o["time_s"]
        if span > 0:
            steps, phi = int(np.ceil(span / o["dt"])), np.float32(o["phi"]) * self.light
            grid = np.float32(o["dx"]), np.float32(span / steps)
            u, w = self.u.copy(), self.w.copy()
            for _ in range(steps):
                _step(self.u, self.v, self.w, u, w, phi, self.alive, *grid, o["three"])
                self.u, self.w, u, w = u, w, self.u, self.w
        self.gel_s = self.time_s

    def picture(self):
        self.catch_up()
        o = self.o
        seen = np.float32(self.light * (1 + o["contrast"] * self.v / 0.25))
        seen = o["gain"] * self.shade * cv2.resize(seen, tuple(o["camera"][::-1])) + 0.03
        seen += o["noise"] * self.rng.standard_normal(seen.shape, np.float32)
        top = 2 ** o["bits"] - 1
        return np.clip(seen * top, 0, top).round().astype(np.uint8 if top == 255 else np.uint16)

    def front_mm(self, starts_mm, directions, length_mm):
        """The half-height line of the outermost leading edge along each ray."""
        self.catch_up()
        along = np.linspace(0, length_mm, 1500)
        px = (starts_mm[:, None] + along[:, None] * directions[:, None]) / self.o["mm_per_px"]
        cells = ((px + 0.5) / self.cell_px - 0.5).transpose(2, 0, 1)[::-1]
        found = []
        for ray in ndimage.map_coordinates(self.v - 1.15 * Q, cells, order=3):
            last = np.flatnonzero(ray > ray.max() / 2)[-1]
            found.append(np.interp(-ray.max() / 2, -ray[last : last + 2], along[last : last + 2]))
        return np.array(found)


class Camera:
    def __init__(self, gel):
        self._gel, self.bit_depth = gel, gel.o["bits"]

    def grab(self):
        self._gel.time_s += self._gel.o["exposure_s"] / 2
        frame = Frame(self._gel.picture(), self._gel.time_s)
        self._gel.time_s += self._gel.o["exposure_s"] / 2
        return frame

    def close(self):
        self._gel.shown.append("camera closed")


class Projector:
    def __init__(self, gel):
        self._gel, self.shape = gel, tuple(gel.o["chip"])

    def show(self, image):
        assert image.dtype == np.uint8 and image.shape == self.shape
        self._gel.time_s += self._gel.o["latency_s"]
        self._gel.light_up(image)
        self._last = int(image.min()), int(image.max())

    def close(self):
        if note := self._gel.o["note"]:
            Path(note).write_text(json.dumps({"last_greys": self._last}))


class Clock:
    def __init__(self, gel):
        self._gel = gel

    def now(self):
        return self._gel.time_s

    def sleep_until(self, time_s):
        self._gel.time_s = max(self._gel.time_s, time_s)


DEFAULTS = {
    "three": True,
    "phi": 0.035,
    "dx": 0.25,
    "dt": 4e-3,
    "time_s": 25.0,
    "length_mm": 0.194,
    "camera": (200, 224),
    "mm_per_px": 0.05,
    "bits": 12,
    "gain": 0.7,
    "noise": 0.006,
    "chip": (240, 320),
    "gamma": 2.4,
    "black": 0.02,
    "latency_s": 0.05,
    "exposure_s": 0.04,
    "contrast": -0.15,
    "dish": 9.0,
    "uneven": 0.0,
    "seed": 0,
    "note": None,
}


def make_gel(**options):
    gel = Gel({**DEFAULTS, **options})
    return gel, Rig(camera=Camera(gel), projector=Projector(gel), clock=Clock(gel), shutter=None)


def make_rig(**options):
    return make_gel(**options)[1]
