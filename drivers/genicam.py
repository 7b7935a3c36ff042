"""Any GenICam camera, through harvesters and its maker's GenTL producer (a .cti file)."""

import os
from pathlib import Path
from typing import Any

from labwave.arrays import Image
from labwave.errors import DeviceError, InputError

from .common.extras import Extra
from .common.feature_camera import FeatureCamera
from .common.options import Count, Index, Name, Roi, Seconds, Setting, checked
from .common.pixel_formats import decode

_HARVESTERS = Extra("genicam", "harvesters.core")


class _NodeMapFeatures:
    def __init__(self, node_map: Any) -> None:
        self._node = node_map.get_node

    def get(self, name: str) -> Any:
        return self._node(name).value

    def set(self, name: str, value: Setting) -> None:
        self._node(name).value = value

    def choices(self, name: str) -> tuple[str, ...]:
        return tuple(self._node(name).symbolics)

    def limits(self, name: str) -> tuple[int, int, int]:
        node = self._node(name)
        return node.min, node.max, node.inc

    def execute(self, name: str) -> None:
        self._node(name).execute()


class GenICamCamera(FeatureCamera):
    """Only the producer that is named is loaded. One for GigE searches its networks."""

    @checked
    def __init__(
        self,
        producer: Path,
        serial: Name | Index | None = None,
        exposure_s: Seconds | None = None,
        roi: Roi | None = None,
        binning: Count | None = None,
        pixel_format: Name | None = None,
        features: dict[str, Setting] | None = None,
        timeout_s: Seconds = 2.0,
    ) -> None:
        harvesters = _HARVESTERS.load()
        if not producer.is_file():
            raise InputError(
                f"camera.producer: there is no file {producer}. Name the .cti file that came with "
                "the camera's software; `labwave doctor` lists those it finds."
            )
        self._harvester = harvesters.Harvester()
        try:
            self._harvester.add_file(str(producer.resolve()))
            self._harvester.update()
            info = self._choose(producer, serial)
            model = f"{info.vendor} {info.model} {info.serial_number}"
            self._stream = self._harvester.create(info)
            nodes = _NodeMapFeatures(self._stream.remote_device.node_map)
        except BaseException:
            self._harvester.reset()
            raise
        super().__init__(nodes, model, f"GenICam {model}", timeout_s)
        try:
            self._configure(exposure_s, roi, binning, pixel_format, features or {})
        except BaseException:
            self.close()
            raise

    @staticmethod
    def discover() -> list[dict[str, Any]]:
        """The producers that are installed. None is loaded, so no network is searched."""
        folders = filter(None, os.environ.get("GENICAM_GENTL64_PATH", "").split(os.pathsep))
        return [
            {"label": f"GenTL producer {path.name}", "options": {"producer": str(path)}}
            for folder in folders
            for path in sorted(Path(folder).glob("*.cti"))
        ]

    @staticmethod
    def problems() -> list[tuple[str, str]]:
        return _HARVESTERS.problems()

    def _choose(self, producer: Path, serial: str | int | None) -> Any:
        present = self._harvester.device_info_list
        if not present:
            raise DeviceError(
                f"{producer.name} finds no camera. Check the cable, and that this is the "
                "producer from the camera's maker."
            )
        matching = [each for each in present if serial is None or each.serial_number == str(serial)]
        if len(matching) != 1:
            serials = ", ".join(str(each.serial_number) for each in present)
            raise InputError(f"camera.serial: name one of the cameras here: {serials}.")
        return matching[0]

    def _start(self) -> None:
        self._stream.start()

    def _stop(self) -> None:
        self._stream.stop()

    def _fetch(self, timeout_s: float) -> Image | None:
        buffer = self._stream.try_fetch(timeout=timeout_s)
        if buffer is None:
            return None
        with buffer:
            part = buffer.payload.components[0]
            size = part.width, part.height
            return decode(part.data.tobytes(), part.data_format, *size, part.x_padding)

    def _release(self) -> None:
        try:
            self._stream.destroy()
        finally:
            self._harvester.reset()
