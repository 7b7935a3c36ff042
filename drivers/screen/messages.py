"""What labwave and the window's process say to each other: a line of JSON, then any pixels."""

import json
from typing import IO, Any, NamedTuple

# Libraries may print to standard output as they load; only lines with this mark are ours.
_MARK = b"labwave "


class Message(NamedTuple):
    fields: dict[str, Any]
    pixels: bytes = b""


def write_message(stream: IO[bytes], message: Message) -> None:
    header = json.dumps([message.fields, len(message.pixels)]).encode()
    stream.write(b"\n" + _MARK + header + b"\n")
    stream.write(message.pixels)
    stream.flush()


def read_message(stream: IO[bytes]) -> Message | None:
    """The next message, or None if the other side went, even half-way through one."""
    for line in iter(stream.readline, b""):
        if line.startswith(_MARK) and line.endswith(b"\n"):
            fields, size = json.loads(line.removeprefix(_MARK))
            pixels = stream.read(size)
            return Message(fields, pixels) if len(pixels) == size else None
    return None
