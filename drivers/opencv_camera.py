"""Webcams, capture cards and video files, through OpenCV."""

import math
import sys
from pathlib import Path
from typing import Annotated, Any, Literal

import cv2
from pydantic import Field

from labwave.arrays import Image
from labwave.devices import Frame
from labwave.errors import DeviceError, InputError

from .common.frame_stream import FrameStream, FrameTimes
from .common.options import BitDepth, Count, Delay, Index, Name, Positive, Roi, Seconds, checked
from .common.pixels import LowBits, check_roi
from .common.playback import Playback

_BACKENDS = {
    "auto": cv2.CAP_ANY,
    "v4l2": cv2.CAP_V4L2,
    "dshow": cv2.CAP_DSHOW,
    "msmf": cv2.CAP_MSMF,
    "avfoundation": cv2.CAP_AVFOUNDATION,
}
_V4L2_DEVICES = Path("/sys/class/video4linux")
_V4L2_EXPOSURE_UNIT_S = 1e-4


class OpenCVCamera:
    @checked
    def __init__(
        self,
        device: Index | Name | None = None,
        file: Path | None = None,
        size_px: tuple[Count, Count] | None = None,
        fps: Positive | None = None,
        exposure_s: Seconds | None = None,
        roi: Roi | None = None,
        fourcc: Annotated[str, Field(pattern=r"^[ -~]{3,4}$")] | None = None,
        bit_depth: BitDepth | None = None,
        backend: Literal["auto", "v4l2", "dshow", "msmf", "avfoundation"] = "auto",
        latency_s: Delay | None = None,
        queue_frames: Count = 4,
        loop: bool = False,
        timeout_s: Seconds = 5.0,
    ) -> None:
        self.warnings: list[str] = []
        self._source: FrameStream | Playback
        self._exposure_s: float | None = None
        if file is not None:
            if any(each is not None for each in (device, size_px, exposure_s, fourcc)):
                raise InputError("camera.file: remove device, size_px, exposure_s and fourcc.")
            self._source, self._model = Playback(file, fps, loop), file.name
        else:
            self._model = f"OpenCV camera {device or 0}"
            self.identity = self._model
            self._open(device or 0, _BACKENDS[backend], size_px, fps, fourcc)
            stated_fps = self._capture.get(cv2.CAP_PROP_FPS)
            times = FrameTimes(queue_frames, 1 / stated_fps if stated_fps > 0 else None)
            self._source = FrameStream(
                f"The {self._model}", self._read, self._capture.release, times, latency_s, timeout_s
            )
        try:
            if exposure_s:
                self.set_exposure(exposure_s)
            self._learn_format(bit_depth, roi)
        except BaseException:
            self.close()
            raise

    @staticmethod
    def discover() -> list[dict[str, Any]]:
        names: dict[int, str] = {}
        if sys.platform.startswith("linux"):
            names = {
                int(folder.name.removeprefix("video")): (folder / "name").read_text("utf-8").strip()
                for folder in _V4L2_DEVICES.glob("video*")
                # A webcam's further nodes carry metadata, not frames.
                if (folder / "index").read_text("utf-8").strip() == "0"
            }
        else:
            while (capture := cv2.VideoCapture(len(names))).isOpened():
                names[len(names)] = capture.getBackendName()
                capture.release()
        return [
            {"label": f"Camera {index} ({names[index]})", "options": {"device": index}}
            for index in sorted(names)
        ]

    def grab(self) -> Frame:
        image, time_s = self._source.grab()
        if image.shape != self._full_shape:
            raise DeviceError(f"{self._model} changed its resolution. Set size_px, and calibrate.")
        x, y, width, height = self._roi
        return Frame(self._low_bits(image[y : y + height, x : x + width].copy()), time_s)

    @checked
    def set_roi(self, x: Index, y: Index, width: Count, height: Count) -> None:
        check_roi((x, y, width, height), self._full_shape[1], self._full_shape[0])
        self._roi = (x, y, width, height)

    @checked
    def set_exposure(self, exposure_s: Seconds) -> None:
        if not isinstance(self._source, FrameStream):
            raise InputError("A video file has no exposure to set.")
        # V4L2 counts in steps of 100 µs; Windows takes the power of two, in seconds.
        linear = self._capture.getBackendName() == "V4L2"
        value = exposure_s / _V4L2_EXPOSURE_UNIT_S if linear else math.log2(exposure_s)
        with self._source.device_lock:
            accepted = self._capture.set(cv2.CAP_PROP_EXPOSURE, round(value))
            value = self._capture.get(cv2.CAP_PROP_EXPOSURE)
        actual_s = value * _V4L2_EXPOSURE_UNIT_S if linear else 2 ** min(value, 16)
        self._exposure_s = self._source.exposure_s = actual_s if accepted else None
        if not accepted or not math.isclose(actual_s, exposure_s, rel_tol=0.05):
            got = f"{actual_s:.3g} s" if accepted else "its own exposure"
            self.warnings.append(f"{self._model} was asked for {exposure_s:g} s, and uses {got}.")

    def describe(self) -> dict[str, Any]:
        return {
            "model": self._model,
            "size_px": [self._full_shape[1], self._full_shape[0]],
            "roi": list(self._roi),
            "binning": 1,
            "exposure_s": self._exposure_s,
        }

    def check(self) -> None:
        if isinstance(self._source, FrameStream):
            self._source.check()

    def close(self) -> None:
        self._source.close()

    def _open(
        self,
        device: int | str,
        backend: int,
        size_px: tuple[int, int] | None,
        fps: float | None,
        fourcc: str | None,
    ) -> None:
        if isinstance(device, str) and Path(device).is_file():
            raise InputError(f"camera.device: {device} is a file. Name it as camera.file.")
        self._capture = cv2.VideoCapture(device, backend)
        if not self._capture.isOpened():
            raise DeviceError(
                f"The {self._model} did not open. Check its cable, and close other programs "
                "that use it. `labwave doctor` lists the cameras."
            )
        wanted: list[tuple[str, int, float]] = []
        if fourcc:
            wanted += [("fourcc", cv2.CAP_PROP_FOURCC, cv2.VideoWriter.fourcc(*fourcc.ljust(4)))]
            if fourcc.strip() in ("Y16", "GREY"):  # or OpenCV would make 8-bit colour of it
                wanted += [("grey output", cv2.CAP_PROP_CONVERT_RGB, 0)]
        if size_px:
            wanted += [("width", cv2.CAP_PROP_FRAME_WIDTH, size_px[0])]
            wanted += [("height", cv2.CAP_PROP_FRAME_HEIGHT, size_px[1])]
        if fps:
            wanted += [("fps", cv2.CAP_PROP_FPS, fps)]
        for _, key, value in wanted:
            self._capture.set(key, value)
        for name, key, value in wanted:
            if abs((actual := self._capture.get(key)) - value) >= 0.5:
                self.warnings.append(
                    f"{self._model} did not take its {name}: it reports {actual:.0f}, not "
                    f"{value:.0f}. Choose a mode that the camera has."
                )
        self._switch_off_automatics()

    def _switch_off_automatics(self) -> None:
        manual = 1 if self._capture.getBackendName() == "V4L2" else 0
        accepted = self._capture.set(cv2.CAP_PROP_AUTO_EXPOSURE, manual)
        if not accepted or self._capture.get(cv2.CAP_PROP_AUTO_EXPOSURE) != manual:
            self.warnings.append(
                f"{self._model} did not confirm that auto-exposure is off. Switch it off in the "
                "camera's own program; `labwave calibrate` tells whether it is."
            )
        for name, key in (
            ("white balance", cv2.CAP_PROP_AUTO_WB),
            ("focus", cv2.CAP_PROP_AUTOFOCUS),
        ):
            self._capture.set(key, 0)
            if self._capture.get(key) == 1:
                self.warnings.append(
                    f"{self._model} keeps its automatic {name}. Switch it off in its own program."
                )

    def _read(self) -> Image | None:
        try:
            found, image = self._capture.read()
        except cv2.error:
            return None
        if not found or image is None:
            return None
        return cv2.cvtColor(image, cv2.COLOR_BGR2RGB) if image.shape[2:] in ((3,), (4,)) else image

    def _learn_format(self, bit_depth: int | None, roi: Roi | None) -> None:
        source = self._source
        image = source.first_image if isinstance(source, Playback) else source.grab().image
        if image.shape[0] == 1 or image.shape[2:] not in ((), (3,)):
            raise DeviceError(
                f"{self._model} gives frames of shape {image.shape}, which are neither grey nor "
                "colour images. Try another camera.backend, or save the file with one channel."
            )
        self._full_shape = image.shape
        self.bit_depth = min(bit_depth or 16, 8 * image.itemsize)
        if bit_depth and bit_depth > self.bit_depth:
            self.warnings.append(
                f'{self._model} gives 8 bits, not {bit_depth}. Try fourcc = "Y16".'
            )
        self._low_bits = LowBits(self.bit_depth)
        self.set_roi(*(roi or (0, 0, image.shape[1], image.shape[0])))
