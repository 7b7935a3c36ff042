"""Basler cameras, through pypylon."""

import os
from ipaddress import IPv4Address
from typing import Any, Literal

from labwave.arrays import Image
from labwave.errors import DeviceError, InputError

from .common.extras import Extra
from .common.feature_camera import FeatureCamera
from .common.options import Count, Name, Roi, Seconds, Setting, checked
from .common.pixel_formats import decode

_PYLON = Extra("basler", "pypylon.pylon")
_LAYERS = {"usb": "BaslerUsb", "gige": "BaslerGigE", "emulator": "BaslerCamEmu"}


class _PylonFeatures:
    def __init__(self, camera: Any) -> None:
        self._node = camera.GetNodeMap().GetNode

    def get(self, name: str) -> Any:
        return self._node(name).GetValue()

    def set(self, name: str, value: Setting) -> None:
        self._node(name).SetValue(value)

    def choices(self, name: str) -> tuple[str, ...]:
        return tuple(self._node(name).GetSymbolics())

    def limits(self, name: str) -> tuple[int, int, int]:
        node = self._node(name)
        return node.GetMin(), node.GetMax(), node.GetInc()

    def execute(self, name: str) -> None:
        self._node(name).Execute()


class BaslerCamera(FeatureCamera):
    """Only the transport layer that is named is created: listing them all searches the network."""

    @checked
    def __init__(
        self,
        serial: Name | Count | None = None,
        transport: Literal["usb", "gige", "emulator"] = "usb",
        ip_address: IPv4Address | None = None,
        exposure_s: Seconds | None = None,
        roi: Roi | None = None,
        binning: Count | None = None,
        pixel_format: Name | None = None,
        features: dict[str, Setting] | None = None,
        timeout_s: Seconds = 2.0,
    ) -> None:
        if (transport == "gige") != (ip_address is not None):
            raise InputError(
                'camera.ip_address goes with transport = "gige": give both, or neither. '
                "labwave does not search the network."
            )
        self._pylon = _PYLON.load()
        self._camera = self._pylon.InstantCamera(_create(transport, serial, ip_address))
        info = self._camera.GetDeviceInfo()
        model = f"{info.GetModelName()} {info.GetSerialNumber()}"
        try:
            self._camera.Open()
        except Exception as error:
            self._camera.DestroyDevice()
            raise DeviceError(
                f"The camera {model} did not open ({error}). Close pylon Viewer if it is running."
            ) from error
        super().__init__(_PylonFeatures(self._camera), model, f"Basler {model}", timeout_s)
        try:
            self._configure(exposure_s, roi, binning, pixel_format, features or {})
        except BaseException:
            self.close()
            raise

    @staticmethod
    def discover() -> list[dict[str, Any]]:
        transport = "emulator" if os.environ.get("PYLON_CAMEMU") else "usb"
        return [
            {
                "label": f"Basler {each.GetModelName()} {each.GetSerialNumber()}",
                "options": {"serial": each.GetSerialNumber(), "transport": transport},
            }
            for each in _layer(transport).EnumerateDevices()
        ]

    @staticmethod
    def problems() -> list[tuple[str, str]]:
        return _PYLON.problems()

    def check(self) -> None:
        with self._guarded():
            if self._camera.IsCameraDeviceRemoved():
                raise DeviceError(f"The camera {self._model} was unplugged. Plug it in again.")

    def _start(self) -> None:
        self._pixel_format = self._features.get("PixelFormat")
        self._camera.StartGrabbing(self._pylon.GrabStrategy_LatestImageOnly)

    def _await_trigger(self, has_just_started: bool) -> None:
        if not self._camera.CanWaitForFrameTriggerReady():
            super()._await_trigger(has_just_started)
            return
        timeout_ms = round(1000 * self._timeout_s)
        self._camera.WaitForFrameTriggerReady(timeout_ms, self._pylon.TimeoutHandling_Return)

    def _stop(self) -> None:
        self._camera.StopGrabbing()

    def _fetch(self, timeout_s: float) -> Image | None:
        timeout_ms = round(1000 * timeout_s)
        result = self._camera.RetrieveResult(timeout_ms, self._pylon.TimeoutHandling_Return)
        try:
            if not (result.IsValid() and result.GrabSucceeded()):
                return None
            size = result.GetWidth(), result.GetHeight()
            return decode(result.GetImageBuffer(), self._pixel_format, *size, result.GetPaddingX())
        finally:
            result.Release()

    def _release(self) -> None:
        self._camera.DestroyDevice()


def _layer(transport: str) -> Any:
    layer = _PYLON.load().TlFactory.GetInstance().CreateTl(_LAYERS[transport])
    if layer is None:
        raise DeviceError(
            f"pylon cannot start its {transport} transport. Check that this computer has such a "
            "connection (a virtual machine may not), and install the drivers of Basler's pylon."
        )
    return layer


def _create(transport: str, serial: str | int | None, ip_address: IPv4Address | None) -> Any:
    layer = _layer(transport)
    if ip_address:
        info = layer.CreateDeviceInfo()
        info.SetIpAddress(str(ip_address))
        if serial:
            info.SetSerialNumber(str(serial))
        return layer.CreateDevice(info)
    present = {each.GetSerialNumber(): each for each in layer.EnumerateDevices()}
    if not present:
        raise DeviceError("No Basler camera is connected. Check its cable, and that pylon sees it.")
    matching = [each for each in present if serial is None or each == str(serial)]
    if len(matching) != 1:
        raise InputError(f"camera.serial: name one of the cameras here: {', '.join(present)}.")
    return layer.CreateDevice(present[matching[0]])
