"""NumPy arrays: [frame, row, column], with channels last or second."""

from collections.abc import Iterator
from pathlib import Path

import numpy as np

from labwave.arrays import Image
from labwave.errors import InputError
from labwave.storage.recordings.recording import (
    COLOURS,
    Recording,
    Shot,
    check_frame_size,
    unreadable,
)


def open_npy(path: Path) -> Recording:
    try:
        with path.open("rb") as file:
            first_version = np.lib.format.read_magic(file) == (1, 0)
            formats = np.lib.format
            header = (
                formats.read_array_header_1_0 if first_version else formats.read_array_header_2_0
            )
            shape, by_columns, dtype = header(file)
            offset = file.tell()
    except Exception as error:  # the header's parser lets several kinds through
        raise unreadable(path, "a NumPy array", error) from None
    if dtype.kind not in "buif" or len(shape) not in (2, 3, 4):
        raise InputError(
            f"{path} holds {dtype} of shape {shape}. "
            "Save real numbers as [frame, row, column] or [frame, row, column, channel]."
        )
    shape = (1, *shape) if len(shape) == 2 else shape
    channels_first = len(shape) == 4 and shape[1] < shape[3]
    sizes = (*shape[2:], shape[1]) if channels_first else shape[1:]
    check_frame_size(path, *sizes)
    frame_bytes = int(np.prod(sizes)) * dtype.itemsize
    whole = min(shape[0], (path.stat().st_size - offset) // frame_bytes)
    if by_columns and whole < shape[0]:
        raise unreadable(path, "a NumPy array", "it is cut short")
    coloured = len(shape) == 4 and not channels_first and shape[3] in (3, 4)

    def frame(index: int) -> Image:
        if by_columns:  # a frame is scattered all through the file
            return np.array(np.memmap(path, dtype, "r", offset, shape, "F")[index])
        values = np.fromfile(
            path, dtype, frame_bytes // dtype.itemsize, offset=offset + index * frame_bytes
        )
        return values.reshape(shape[1:])

    def read(start: int, stop: int) -> Iterator[Shot]:
        for index in range(start, min(stop, whole)):
            image = frame(index).astype(dtype.newbyteorder("="), copy=False)
            yield (np.moveaxis(image, 0, 2) if channels_first else image), float(index)

    recording = Recording(path, whole, read, channel_names=COLOURS if coloured else ())
    if whole < shape[0]:
        recording.warn_cut_short(whole)
    return recording
