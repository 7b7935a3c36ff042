"""Wraps any rig so that its calls are logged, and can be made to fail or hang."""

import threading
import time
from typing import NamedTuple

import numpy as np

from labwave.devices import Frame, Rig


class Entry(NamedTuple):
    name: str
    arguments: tuple
    wall_s: float


class Bench:
    """`faults` maps a name like "camera.grab" to a function that is called with the real call."""

    def __init__(self, rig):
        self.log, self.faults = [], {}
        self.lit = self.shutter_open = None
        self.thaw = threading.Event()
        devices = {
            name: _Spied(name, getattr(rig, name), self)
            for name in ("camera", "projector", "shutter")
            if getattr(rig, name) is not None
        }
        self.rig = Rig(**devices, clock=rig.clock)

    def names(self):
        return [entry.name for entry in self.log]

    def hang(self, call):
        self.thaw.wait()
        return call()

    def is_idle(self, grey):
        return self.lit is not None and self.lit.dtype == np.uint8 and np.all(self.lit == grey)


def unplugged(_call):
    raise OSError("unplugged")


class _Spied:
    def __init__(self, name, device, bench):
        self._name, self._device, self._bench = name, device, bench

    def __getattr__(self, member):
        value, bench = getattr(self._device, member), self._bench
        if not callable(value):
            return value
        name = f"{self._name}.{member}"

        def spy(*arguments):
            def call():
                result = value(*arguments)
                if member == "show":
                    bench.lit = np.array(arguments[0])
                elif member == "set_open":
                    bench.shutter_open = arguments[0]
                return result

            kept = () if member == "show" else arguments
            bench.log.append(Entry(name, kept, time.monotonic()))
            return bench.faults.get(name, lambda call: call())(call)

        return spy


class PlainDevice:
    """Only what a third party's camera, projector or shutter must have."""

    shape, bit_depth = (4, 6), 8

    def grab(self):
        return Frame(np.ones((3, 5), np.uint8), 0.0)

    def show(self, image):
        assert image.shape == self.shape

    def set_open(self, is_open):
        """There is no blade."""

    def close(self):
        """There is nothing to release."""


class CapableDevice(PlainDevice):
    def check(self):
        """Always well."""

    def make_safe(self):
        """Always safe."""

    def set_idle(self, grey):
        """Nothing to remember."""


class SteppedClock:
    def __init__(self):
        self.time_s = 0.0

    def now(self):
        return self.time_s

    def sleep_until(self, time_s):
        self.time_s = max(self.time_s, time_s)
