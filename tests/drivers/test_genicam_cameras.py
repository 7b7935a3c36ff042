"""Only the emulated transport layer and producer are loaded: no network is searched."""

import importlib.util
import sys
import time
from contextlib import closing
from pathlib import Path

import numpy as np
import pytest
from PIL import Image

from labwave.devices import find_driver, open_driver
from labwave.drivers.common.pixel_formats import decode
from labwave.drivers.contract import CameraContract
from labwave.errors import DeviceError, InputError


def needs(name):
    for cause, cure in find_driver("camera", name).problems():
        pytest.skip(f"{cause} {cure}")


@pytest.fixture
def basler(monkeypatch):
    needs("basler")
    monkeypatch.setenv("PYLON_CAMEMU", "2")
    defaults = {"transport": "emulator", "serial": "0815-0000", "roi": [0, 0, 64, 48]}
    return lambda **options: closing(
        open_driver("camera", "basler", {**defaults, "timeout_s": 10, **options})
    )


@pytest.fixture
def producer():
    needs("genicam")
    path = Path(importlib.util.find_spec("genicam").origin).with_name("viky.cti")
    if not path.is_file():
        pytest.skip("this genicam package has no simulated producer")
    return path


@pytest.fixture
def genicam(producer):
    defaults = {"producer": str(producer), "serial": 0, "timeout_s": 10}
    return lambda **options: closing(open_driver("camera", "genicam", defaults | options))


class TestBaslerContract(CameraContract):
    @pytest.fixture(params=["Mono12", "BayerRG8"])
    def camera(self, basler, request):
        with basler(pixel_format=request.param) as camera:
            yield camera


class TestGenICamContract(CameraContract):
    @pytest.fixture
    def camera(self, genicam):
        with genicam() as camera:
            yield camera


def replaying(folder, images):
    for index, image in enumerate(images):
        Image.fromarray(image).save(folder / f"{index}.png")
    return {"TestImageSelector": "Off", "ImageFileMode": "On", "ImageFilename": str(folder)}


@pytest.mark.parametrize("pixel_format", ["Mono8", "RGB8Packed", "BGR8Packed", "BGRA8Packed"])
def test_basler_exposes_one_exact_frame_for_each_grab(basler, tmp_path, pixel_format):
    """opencv 13145: frames were stale. pyqtgraph 315: images were transposed."""
    shape = (48, 64) if pixel_format == "Mono8" else (48, 64, 3)
    images = np.random.default_rng(0).integers(0, 256, (4, *shape), dtype=np.uint8)
    with basler(pixel_format=pixel_format, features=replaying(tmp_path, images)) as camera:
        for image in images:
            assert np.array_equal(camera.grab().image, image)
            time.sleep(0.03)


def test_basler_survives_a_dropped_frame_but_not_a_lost_camera(basler):
    with basler(features={"ForceFailedBufferCount": 1}) as camera:
        camera.grab()
        camera._features.execute("ForceFailedBuffer")
        assert camera.grab().image.shape == (48, 64)
        assert camera._features.get("ForcedFailedBuffersRemaining") == 0
        camera._features.set("ForceFailedBufferCount", 100)
        camera._features.execute("ForceFailedBuffer")
        with pytest.raises(DeviceError, match="lost 3 frames"):
            camera.grab()


def test_a_camera_that_ignores_triggers_is_run_without(basler, monkeypatch):
    with basler() as camera:
        fetch = camera._fetch
        monkeypatch.setattr(camera, "_fetch", lambda s: fetch(0.1 if camera._is_triggered else s))
        monkeypatch.setattr(camera._features, "execute", lambda name: None)
        assert camera.grab().image.shape == (48, 64)
        assert camera._features.get("TriggerMode") == "Off"


def test_basler_exposure_is_in_seconds(basler):
    """micro-manager 2368: µs were taken for ms."""
    with basler(exposure_s=0.02) as camera:
        assert camera._features.get("ExposureTime") == 20_000
        assert camera.describe()["exposure_s"] == 0.02 and camera.warnings == []


def test_basler_names_what_it_refuses(basler):
    for options, words in [
        ({"serial": None}, "0815-0000, 0815-0001"),
        ({"pixel_format": "Mono12p"}, "Choose from: Mono8"),
        ({"features": {"Gian": 1}}, "Gian"),
        ({"roi": [4090, 0, 64, 48]}, "leaves the"),
        ({"transport": "gige"}, "does not search"),
    ]:
        with pytest.raises(InputError, match=words):
            basler(**options)
    with basler(**find_driver("camera", "basler").discover()[1]["options"]) as camera:
        assert "0815-0001" in camera.identity


def test_genicam_chooses_its_camera_and_gives_rgb(genicam):
    for serial in range(3):  # the producer's cameras see a red, a green and a blue ball
        with genicam(serial=serial, pixel_format="RGBa8") as camera:
            assert camera.grab().image.sum(axis=(0, 1)).argmax() == serial


def test_genicam_names_what_it_refuses(genicam, producer, monkeypatch):
    for options, words in [
        ({"serial": None}, "0, 1, 2"),
        ({"producer": "absent.cti"}, "no file"),
        ({"exposure_s": 0.01}, "exposure_s"),
    ]:
        with pytest.raises(InputError, match=words):
            genicam(**options)
    monkeypatch.setenv("GENICAM_GENTL64_PATH", str(producer.parent))
    assert find_driver("camera", "genicam").discover()[0]["options"] == {"producer": str(producer)}


@pytest.mark.parametrize("order", ["RGGB", "BGGR", "GRBG", "GBRG"])
def test_bayer_rows_with_padding_become_rgb(order):
    tile = np.array([{"R": 4000, "G": 2000, "B": 100}[each] for each in order], np.uint16)
    padded = np.pad(np.tile(tile.reshape(2, 2), (4, 5)), ((0, 0), (0, 3)))
    image = decode(padded.tobytes(), f"Bayer{order[:2]}12", 10, 8, row_padding=6)
    assert image.shape == (8, 10, 3) and (image == (4000, 2000, 100)).all()


@pytest.mark.parametrize(
    ("name", "module", "options"),
    [
        ("basler", "pypylon.pylon", {"transport": "emulator"}),
        ("genicam", "harvesters.core", {"producer": "any.cti"}),
        ("micromanager", "pymmcore_plus", {"config": "any.cfg"}),
    ],
)
def test_a_missing_extra_gives_the_command_that_installs_it(monkeypatch, name, module, options):
    monkeypatch.setitem(sys.modules, module, None)
    with pytest.raises(InputError, match=rf'pip install "\.\[{name}\]"'):
        open_driver("camera", name, options)
