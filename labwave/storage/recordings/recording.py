"""What every reader gives, and the limits that they all keep."""

import math
from collections.abc import Callable, Iterator
from dataclasses import dataclass, field
from pathlib import Path
from typing import NamedTuple, TypeAlias

from labwave.arrays import Image
from labwave.errors import InputError

MAX_FRAME_PIXELS = 2**27
MAX_CHANNELS = 64
MAX_FRAMES = 10**7
MAX_FILE_BYTES = 2**42
COLOURS = ("red", "green", "blue")

Shot: TypeAlias = tuple[Image, float]
"""An image [row, column(, channel)], and its time on the recording's own clock."""


class Known(NamedTuple):
    """A value, and where it came from."""

    value: float
    source: str


@dataclass
class Recording:
    """`read(start, stop)` streams those frames, and may add to `warnings` as it goes.

    `count` is what the file claims; 0 if it does not say. `tick_s` is the length of one unit of
    the times that `read` gives. `usual` are the frames to measure when the user names none.
    """

    path: Path
    count: int
    read: Callable[[int, int], Iterator[Shot]]
    mm_per_px: Known | None = None
    tick_s: Known | None = None
    is_playback_rate: bool = False
    channel_names: tuple[str, ...] = ()
    usual: range | None = None
    warnings: list[str] = field(default_factory=list)

    def __post_init__(self) -> None:
        if self.count > MAX_FRAMES:
            raise InputError(
                f"{self.path} claims {self.count:,} frames; the limit is {MAX_FRAMES:,}. "
                "Save a part of it, and measure that."
            )

    def warn(self, message: str) -> None:
        if message not in self.warnings:
            self.warnings.append(message)

    def warn_cut_short(self, readable: int) -> None:
        self.warn(
            f"The file is cut short or damaged: only its first {readable} frames can be read, "
            "and those were used."
        )


def known(value: object, source: str) -> Known | None:
    """None unless `value` is a positive number."""
    if isinstance(value, int | float) and math.isfinite(value) and value > 0:
        return Known(float(value), source)
    return None


def check_frame_size(path: Path, rows: int, columns: int, channels: int = 1) -> None:
    """Call with the header's word, before anything is decoded."""
    if min(rows, columns, channels) < 1:
        raise InputError(f"{path} holds empty frames. Save it again.")
    if rows * columns > MAX_FRAME_PIXELS or rows * columns * channels > 4 * MAX_FRAME_PIXELS:
        raise InputError(
            f"{path} has frames of {columns}×{rows} pixels; the limit is "
            f"{MAX_FRAME_PIXELS // 10**6} million pixels. Crop or bin them first."
        )
    if channels > MAX_CHANNELS:
        raise InputError(
            f"{path} has {channels} channels; the limit is {MAX_CHANNELS}. Save one of them alone."
        )


def unreadable(path: Path, kind: str, error: object = None) -> InputError:
    why = f" ({str(error)[:120]})" if error else ""
    return InputError(
        f"{path} cannot be read as {kind}{why}. It may be damaged or incomplete: copy it again."
    )
