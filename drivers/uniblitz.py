"""The Vincent Uniblitz VCM-D1 shutter driver, which takes single bytes and never answers."""

import time
from typing import Annotated

from pydantic import Field

from .common.options import Delay, Name, checked
from .common.serial_link import Baud, SerialDevice, SerialLink

_OPEN_ALL = 0x40
_OPEN_FIRST_ADDRESS = 0x80
_BITS_PER_BYTE = 10


class Uniblitz(SerialDevice):
    @checked
    def __init__(
        self,
        port: Name,
        address: Annotated[int, Field(ge=0, le=7, strict=True)] | None = None,
        baud: Baud = 9600,
        travel_s: Delay = 0.035,
    ) -> None:
        super().__init__(SerialLink("Uniblitz shutter", port, baud, timeout_s=0.5, ending=""))
        self._open_byte = _OPEN_ALL if address is None else _OPEN_FIRST_ADDRESS + 16 * address
        self._wait_s = travel_s + _BITS_PER_BYTE / baud
        self._warn(
            f"{self._link.name} never answers: its state is commanded, unconfirmed. "
            "Watch the blade move once."
        )

    def set_open(self, is_open: bool) -> None:
        self._link.send(chr(self._open_byte if is_open else self._open_byte + 1))
        time.sleep(self._wait_s)
