"""The Thorlabs SC10 shutter controller."""

import contextlib
import re
import time

from labwave.errors import DeviceError

from .common.options import Name, Seconds, checked
from .common.serial_link import ATTEMPTS, Baud, NoReplyError, Query, SerialDevice, SerialLink

_MANUAL_MODE = 1


def _query(command: str, value: str = "") -> Query:
    """The unit echoes the command, then gives any value or an error, then a prompt."""
    return Query(command, rf"{re.escape(command)}\r\s*(?:({value})\s*|[^>]*(CMD_\w+)[^>]*)>")


_IDENTIFY = _query("id?", "[^>]*")


class ThorlabsSC10(SerialDevice):
    @checked
    def __init__(self, port: Name, baud: Baud = 9600, timeout_s: Seconds = 0.5) -> None:
        super().__init__(SerialLink("Thorlabs SC10", port, baud, timeout_s, marker=_IDENTIFY))
        with self._opening():
            self._link.ask(_IDENTIFY)
            if self._number("mode?") != _MANUAL_MODE:
                self._ask(_query(f"mode={_MANUAL_MODE}"))
                if self._number("mode?") != _MANUAL_MODE:
                    raise DeviceError(f"{self._link.name} stays out of manual mode. Restart it.")

    def set_open(self, is_open: bool) -> None:
        with self._turn:
            if self._enable(is_open) and self._blade_reaches(is_open):
                return
            self._enable(False)  # or it would spring open, unattended, when the fault is cleared
            if self._number("interlock?"):
                raise DeviceError(
                    f"{self._link.name} has a tripped interlock. Reset the interlock."
                )
            raise DeviceError(
                f"{self._link.name} did not {'open' if is_open else 'close'} its blade. "
                "Check the key switch and the cable to the shutter."
            )

    def _enable(self, is_enabled: bool) -> bool:
        for _ in range(ATTEMPTS):
            if self._number("ens?") == is_enabled:
                return True
            # `ens` toggles, so it is never repeated without reading the state again.
            with contextlib.suppress(NoReplyError):
                self._ask(_query("ens"), attempts=1)
        return self._number("ens?") == is_enabled

    def _blade_reaches(self, is_open: bool) -> bool:
        deadline = time.monotonic() + self._link.timeout_s
        while self._number("closed?") == is_open:
            if time.monotonic() > deadline:
                return False
            time.sleep(0.005)
        return True

    def _number(self, command: str) -> int:
        return int(self._ask(_query(command, "[0-9]")))

    def _ask(self, query: Query, attempts: int = ATTEMPTS) -> str:
        value, error = self._link.ask(query, attempts).groups()
        if error:
            raise DeviceError(
                f"{self._link.name} refused {query.command!r} ({error}). Is it an SC10?"
            )
        return str(value)
