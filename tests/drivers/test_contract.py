"""The contract holds for the simulated devices, and catches the faults that it is about."""

import os
import re
import sys
from contextlib import closing
from inspect import signature
from pathlib import Path
from subprocess import run

import numpy as np
import pytest

from labwave.devices import Frame, WallClock, driver_names, find_driver, open_driver
from labwave.drivers.contract import CameraContract, ProjectorContract, ShutterContract

DOCS = Path(__file__).parents[2] / "docs"


@pytest.mark.parametrize("name", ["simulated-gel", "simulated-valve"])
class TestSimulated(CameraContract, ProjectorContract, ShutterContract):
    @pytest.fixture
    def rig(self, name):
        options = {"camera_shape": [48, 64], "projector_shape": [60, 80], "shutter": True}
        rig = open_driver("rig", name, options)
        self.clock = rig.clock
        with closing(rig.camera), closing(rig.projector):
            yield rig

    @pytest.fixture
    def camera(self, rig):
        return rig.camera

    @pytest.fixture
    def projector(self, rig):
        return rig.projector

    @pytest.fixture
    def shutter(self, rig):
        return rig.shutter

    @pytest.fixture
    def is_open(self, rig):
        return lambda: rig.camera.grab().image.mean() > 0.1 * 2**rig.camera.bit_depth


class Faulty:
    """A camera, projector and shutter with one fault, or none."""

    bit_depth, shape = 12, (4, 4)

    def __init__(self, fault):
        self.fault, self.buffer, self.lit = fault, np.zeros((30, 40), np.uint16), False

    def grab(self):
        self.buffer += 1
        image = {"reuses its buffer": self.buffer, "uses the top bits": self.buffer << 12}
        time_s = WallClock().now() + {"is stale": -60, "has its own clock": 60}.get(self.fault, 0)
        return Frame(image.get(self.fault, self.buffer.copy()), time_s)

    def show(self, image):
        if self.fault != "casts" and (image.dtype, image.shape) != (np.uint8, self.shape):
            raise ValueError
        self.shown = image.T if self.fault == "transposes" else image

    def read_back(self):
        return self.shown

    def set_open(self, is_open):
        self.lit = not self.lit if self.fault == "toggles" else is_open

    def close(self):
        self.lit = self.lit and self.fault != "goes dark"


@pytest.mark.parametrize(
    ("fault", "words"),
    [
        (None, None),
        ("reuses its buffer", "overwrote"),
        ("uses the top bits", "bit_depth"),
        ("is stale", "stale"),
        ("has its own clock", "clock"),
        ("casts", "accepted"),
        ("transposes", "another image"),
        ("toggles", "did not take"),
        ("goes dark", "not move"),
    ],
)
def test_each_fault_fails_exactly_one_test(monkeypatch, fault, words):
    monkeypatch.setattr(WallClock, "sleep_until", lambda clock, time_s: None)
    failures = []
    for contract in (CameraContract(), ProjectorContract(), ShutterContract()):
        for name in (each for each in dir(contract) if each.startswith("test_")):
            test, device = getattr(contract, name), Faulty(fault)
            try:
                test(*[device, lambda device=device: device.lit][: len(signature(test).parameters)])
            except AssertionError as error:
                failures.append(str(error))
    assert [words in each for each in failures] == ([True] if fault else [])


def test_the_documented_driver_passes_its_documented_tests(tmp_path):
    page = (DOCS / "writing-a-driver.md").read_text("utf-8")
    for code, name in re.findall(r"```python\n(# (\S+)\n.*?)```", page, re.DOTALL):
        (tmp_path / name).write_text(code, "utf-8")
    command = [sys.executable, "-m", "pytest", "-q", "-p", "no:cacheprovider"]
    env = {**os.environ, "PYTEST_DISABLE_PLUGIN_AUTOLOAD": "1"}
    done = run(command, cwd=tmp_path, env=env, capture_output=True, text=True, check=False)
    assert "4 passed" in done.stdout, done.stdout


@pytest.mark.parametrize("kind", ["camera", "projector", "shutter"])
def test_every_setting_is_documented(kind):
    sections = (DOCS / "devices.md").read_text("utf-8").split("\n## ")
    for name in driver_names(kind):
        driver = find_driver(kind, name)
        if driver.__module__.startswith("labwave.drivers"):
            text = "".join(each for each in sections if f"`{name}`" in each.partition("\n")[0])
            assert [key for key in signature(driver).parameters if f"`{key}`" not in text] == []
