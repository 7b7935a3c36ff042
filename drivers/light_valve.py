"""A liquid-crystal light valve: any projector for the write image, and a generator for the bias."""

import contextlib
import threading
from typing import Any, Literal

import numpy as np

from labwave.arrays import Greys
from labwave.devices import open_driver
from labwave.errors import InputError

from .common.options import Name, Positive, Seconds, checked
from .common.serial_link import Baud, Handshake
from .scpi_generator import ScpiGenerator, Signal, Waveform

_WRITER_CAPABILITIES = ("read_back", "set_idle", "test_pattern")


class LightValve:
    """Voltages are RMS at the valve. Take the limits from its data sheet."""

    @checked
    def __init__(
        self,
        write: dict[str, Any],
        port: Name,
        bias_vrms: Positive,
        max_vrms: Positive,
        frequency_hz: Positive,
        min_frequency_hz: Positive | None = None,
        max_frequency_hz: Positive | None = None,
        waveform: Waveform = "sine",
        amplifier_gain: Positive = 1.0,
        safe_bias: Literal["off", "keep"] = "off",
        baud: Baud = 57600,
        handshake: Handshake = "dtr-dsr",
        timeout_s: Seconds = 2.0,
    ) -> None:
        options = dict(write)
        if not isinstance(driver := options.pop("driver", None), str):
            raise InputError(
                'projector.write: name its driver, as in write = {driver = "screen", screen = ...}.'
            )
        if not (min_frequency_hz or 0) <= frequency_hz <= (max_frequency_hz or np.inf):
            raise InputError(
                f"projector.frequency_hz: {frequency_hz:g} Hz is outside min_frequency_hz to "
                "max_frequency_hz. Choose a frequency between them."
            )
        self._max_vrms, self._gain, self._safe_bias = max_vrms, amplifier_gain, safe_bias
        self._signal = Signal(waveform, frequency_hz, self._generator_vrms(bias_vrms))
        self._is_on = self._is_off = self._closed = False
        self._turn = threading.Lock()
        with contextlib.ExitStack() as undo:
            self._writer = open_driver("projector", driver, options)
            undo.callback(self._writer.close)
            self._generator = ScpiGenerator(port, baud, handshake, timeout_s)
            undo.callback(self._generator.close)
            self.set_bias(bias_vrms)
            undo.pop_all()
        self.shape: tuple[int, int] = self._writer.shape
        self.identity: str = getattr(self._writer, "identity", self._generator.identity)
        self.warnings: list[str] = getattr(self._writer, "warnings", [])

    def __getattr__(self, name: str) -> Any:
        if name in _WRITER_CAPABILITIES:
            return getattr(self._writer, name)
        raise AttributeError(name)

    @checked
    def set_bias(self, bias_vrms: Positive) -> None:
        signal = self._signal._replace(volts_rms=self._generator_vrms(bias_vrms))
        with self._turn:
            # Should this fail half-way, the bias is known to be neither on nor off.
            self._is_on = self._is_off = False
            self._generator.apply(signal)
            self._signal, self._bias_vrms, self._is_on = signal, bias_vrms, True

    def resume(self) -> None:
        """Undo `make_safe`."""
        self.set_bias(self._bias_vrms)

    def show(self, image: Greys) -> None:
        # A uniform image may be the idle level, which is shown with the bias off.
        if not self._is_on and np.ptp(image):
            self.resume()
        self._writer.show(image)

    def check(self) -> None:
        self._generator.check()
        if hasattr(self._writer, "check"):
            self._writer.check()

    def make_safe(self) -> None:
        try:
            self._rest_bias()
        finally:
            if hasattr(self._writer, "make_safe"):
                self._writer.make_safe()

    def close(self) -> None:
        if self._closed:
            return
        self._closed = True
        with contextlib.closing(self._writer), contextlib.closing(self._generator):
            self._rest_bias()

    def _rest_bias(self) -> None:
        with self._turn:
            if self._safe_bias == "off" and not self._is_off:
                self._is_on = False
                self._generator.switch_off()
                self._is_off = True

    def _generator_vrms(self, bias_vrms: float) -> float:
        if bias_vrms > self._max_vrms:
            raise InputError(
                f"projector.bias_vrms: {bias_vrms:g} V is above max_vrms, {self._max_vrms:g} V. "
                "Lower the bias."
            )
        return bias_vrms / self._gain
