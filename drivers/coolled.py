"""CoolLED pE-300 and pE-4000 lamps."""

import re
from typing import Annotated, Literal

from pydantic import Field

from labwave.errors import DeviceError, InputError

from .common.options import Name, Seconds, checked
from .common.serial_link import ATTEMPTS, Baud, NoReplyError, Query, SerialDevice, SerialLink

Channel = Literal["A", "B", "C", "D", "E", "F", "G", "H"]
Percent = Annotated[int, Field(ge=1, le=100, strict=True)]

# A channel: its letter, Selected or X, oN or oFf, and percent.
_GROUP = "[A-H][SX][NF][0-9]{3}"
_STATUS = rf"CSS((?:{_GROUP})+)\r?\n"
_MODEL = Query("XMODEL", r"pE-[^\n]*\n")


class CoolLED(SerialDevice):
    """Switches the channels named in `intensity_percent`, and leaves the others alone."""

    @checked
    def __init__(
        self,
        port: Name,
        intensity_percent: Annotated[dict[Channel, Percent], Field(min_length=1)],
        baud: Baud = 57600,
        timeout_s: Seconds = 1.0,
    ) -> None:
        super().__init__(SerialLink("CoolLED lamp", port, baud, timeout_s, ending="\n"))
        self._percent = dict(sorted(intensity_percent.items()))
        with self._opening():
            groups = self._status()
            if missing := [each for each in self._percent if each not in groups]:
                raise InputError(
                    f"shutter.intensity_percent: this lamp has no channel {missing[0]}. "
                    f"It has {', '.join(groups)}."
                )
            for channel, group in groups.items():
                if channel not in self._percent and group[1] == "S":
                    self._warn(
                        f"{self._link.name} has channel {channel} selected, and labwave will not "
                        "switch it. Deselect it, or add it to intensity_percent."
                    )
            try:
                self._link.ask(_MODEL, attempts=1)
                self._link.marker = _MODEL
            except NoReplyError:
                pass  # then a time-out is followed by a wait for silence

    def set_open(self, is_open: bool) -> None:
        with self._turn:
            # Dark is deselected, not just off: a selected channel still lights on a TTL pulse.
            state = "SN" if is_open else "XF"
            wanted = {name: f"{name}{state}{percent:03}" for name, percent in self._percent.items()}
            for _ in range(ATTEMPTS):
                self._link.ask(Query("CSS" + "".join(wanted.values()), r"CSS[^\n]*\n"))
                groups = self._status()
                if all(groups.get(name) == group for name, group in wanted.items()):
                    return
            raise DeviceError(
                f"{self._link.name} was sent {''.join(wanted.values())} but reports "
                f"{''.join(groups.values())}. Check its control pod, and restart it."
            )

    def _status(self) -> dict[str, str]:
        reply = self._link.ask(Query("CSS?", _STATUS))[1]
        return {group[0]: group for group in re.findall(_GROUP, reply)}
