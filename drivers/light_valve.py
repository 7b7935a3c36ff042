"""A liquid-crystal light valve: any projector for the write image, and a generator for the bias."""

import contextlib
from typing import Any, Literal

import numpy as np

from labwave.arrays import Greys
from labwave.devices import open_driver
from labwave.errors import DeviceError, InputError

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
        self._is_biased = self._closed = False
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
    def set_bias(self, bias_vrms: Positive | None = None) -> None:
        """Switch the bias on, at this voltage or the last one. This undoes `make_safe`."""
        signal = self._signal
        if bias_vrms is not None:
            signal = signal._replace(volts_rms=self._generator_vrms(bias_vrms))
        self._is_biased = False
        self._generator.apply(signal)
        self._signal, self._is_biased = signal, True

    def show(self, image: Greys) -> None:
        # A uniform image is the idle level, which must be shown whatever else has failed.
        if not self._is_biased and np.ptp(image):
            raise DeviceError("The valve's bias has been switched off. Open the bench again.")
        self._writer.show(image)

    def check(self) -> None:
        self._generator.check()
        if hasattr(self._writer, "check"):
            self._writer.check()

    def make_safe(self) -> None:
        try:
            if self._safe_bias == "off":
                self._is_biased = False
                self._generator.switch_off()
        finally:
            if hasattr(self._writer, "make_safe"):
                self._writer.make_safe()

    def close(self) -> None:
        if self._closed:
            return
        self._closed = True
        with contextlib.closing(self._writer), contextlib.closing(self._generator):
            if self._safe_bias == "off" and self._is_biased:
                self._generator.switch_off()

    def _generator_vrms(self, bias_vrms: float) -> float:
        if bias_vrms > self._max_vrms:
            raise InputError(
                f"projector.bias_vrms: {bias_vrms:g} V is above max_vrms, {self._max_vrms:g} V. "
                "Lower the bias."
            )
        return bias_vrms / self._gain
