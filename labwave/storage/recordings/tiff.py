"""Multi-page TIFF, ImageJ hyperstacks and OME-TIFF."""

import logging
import math
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np
import tifffile

from labwave.arrays import Image
from labwave.errors import InputError
from labwave.storage.recordings.cut_tiff import interleaved_planes, planes_in_a_row
from labwave.storage.recordings.recording import (
    COLOURS,
    Recording,
    Shot,
    check_frame_size,
    unreadable,
)
from labwave.storage.recordings.tiff_metadata import read_metadata


class _Layout(NamedTuple):
    """The sizes and letters of the axes along which the planes are stored, and their reader."""

    sizes: tuple[int, ...]
    axes: str
    plane: Callable[[int], Image]


def is_tiff(start: bytes) -> bool:
    return start[:4] in (b"II*\0", b"MM\0*", b"II+\0", b"MM\0+")


def open_tiff(path: Path) -> Recording:
    with _opened(path) as (tiff, complaints):
        page = tiff.pages.first
        check_frame_size(path, page.imagelength, page.imagewidth, page.samplesperpixel)
        sizes, axes, plane = _layout(tiff)
        # Without its description, a stack is only a row of planes.
        undescribed = any("TiffTag 270" in each for each in complaints)
        damaged = any("invalid page offset" in each or "corrupted" in each for each in complaints)
        unsure = (undescribed or damaged) and len(sizes) == 1 and not tiff.is_imagej
        planes_a_frame = interleaved_planes(plane, sizes[0]) if unsure else 1
        if planes_a_frame > 1:
            sizes, axes = (-(-sizes[0] // planes_a_frame), planes_a_frame), "TC"
        metadata = read_metadata(tiff)
        coloured = page.samplesperpixel in (3, 4)
        others = len(tiff.series) - 1 if tiff.is_ome else 0
    time = _time_axis(axes)
    channels = math.prod(size for at, size in enumerate(sizes) if at != time and axes[at] != "Z")
    check_frame_size(path, page.imagelength, page.imagewidth, channels)
    count = 1 if time is None else sizes[time]

    def read(start: int, stop: int) -> Iterator[Shot]:
        with _opened(path) as (tiff, _):
            layout = _Layout(sizes, axes, _layout(tiff).plane)
            for index in range(start, min(stop, count)):
                try:
                    image = _frame(layout, index)
                except Exception as error:  # each codec has its own
                    if index == 0:
                        raise unreadable(path, "a TIFF", error) from None
                    recording.warn_cut_short(index)
                    return
                yield image, metadata.stamps[index] if timed else float(index)

    timed = len(metadata.stamps) >= count
    recording = Recording(
        path,
        count,
        read,
        metadata.mm_per_px,
        metadata.tick_s if timed or not metadata.stamps else None,
        channel_names=COLOURS if coloured else metadata.channel_names,
    )
    wide, high = metadata.mm_per_px, metadata.mm_per_row
    if wide and high and abs(wide.value / high.value - 1) > 0.01:
        recording.mm_per_px = None
        recording.warn(
            f"The file's pixels are not square ({wide.value:.4g} by {high.value:.4g} mm), "
            "so its scale was not used."
        )
    if "Z" in axes and axes.index("Z") != time:
        recording.warn(f"The {sizes[axes.index('Z')]} focal planes of each frame were averaged.")
    if others:
        recording.warn(f"The file holds {others + 1} series. The first was measured.")
    if undescribed or planes_a_frame > 1:
        recording.warn(
            "The file is cut short or damaged, and its description is lost, with any scale and "
            f"timing. It was read as {planes_a_frame} plane(s) a frame, going by how alike they "
            "are. Check that against the channels and focal planes that you recorded."
        )
    elif damaged:
        recording.warn("The file is cut short or damaged. The frames that can be read were used.")
    return recording


def _time_axis(axes: str) -> int | None:
    """A stack with no time axis is a time series that was saved as slices or as channels."""
    return next((axes.index(letter) for letter in "TIQZC" if letter in axes), 0 if axes else None)


def _frame(layout: _Layout, index: int) -> Image:
    time = _time_axis(layout.axes)
    if len(layout.axes) < 2:
        return layout.plane(index)
    sizes = [1 if at == time else size for at, size in enumerate(layout.sizes)]
    places = np.indices(sizes).reshape(len(sizes), -1)
    places[time] = index
    numbers = np.ravel(np.ravel_multi_index(tuple(places), layout.sizes))
    planes = np.array([layout.plane(int(number)) for number in numbers])
    planes = planes.reshape(*sizes, *planes.shape[1:3], -1)
    if "Z" in layout.axes and (depth := layout.axes.index("Z")) != time:
        planes = planes.mean(axis=depth, dtype=np.float32)
    planes = planes.reshape(-1, *planes.shape[-3:])
    return np.moveaxis(planes, 0, 2).reshape(*planes.shape[1:3], -1)


def _layout(tiff: tifffile.TiffFile) -> _Layout:
    first = tiff.pages.first
    start = first.dataoffsets[0]

    def upright(plane: Image) -> Image:
        plane = plane.reshape(first.shape)
        return np.moveaxis(plane, 0, 2) if first.axes[0] == "S" else plane

    def stored(number: int) -> Image:
        tiff.filehandle.seek(start + number * first.nbytes)
        data = tiff.filehandle.read(first.nbytes)
        dtype = np.dtype(first.dtype)
        return upright(np.frombuffer(data, dtype.newbyteorder(tiff.byteorder)).astype(dtype))

    def paged(pages: Any) -> Callable[[int], Image]:
        return lambda number: upright(pages[number].asarray())

    in_a_row = planes_in_a_row(tiff)
    try:
        series = tiff.series[0]
    except tifffile.TiffFileError:
        if in_a_row < 2:
            raise
        return _squeezed((in_a_row,), "T", stored)
    start = series.dataoffset or start
    outer = len(series.shape) - len(first.shape)
    sizes, axes = series.shape[:outer], series.axes[:outer]
    about = tiff.imagej_metadata or {}
    if about.get("images", 1) > math.prod(sizes) and first.is_final:
        # ImageJ's pages are listed last, so a cut loses the list and leaves the planes.
        sizes = tuple(about.get(key, 1) for key in ("frames", "slices", "channels"))
        sizes = sizes if math.prod(sizes) > 1 else (about["images"], 1, 1)
        return _squeezed(sizes, "TZC", stored)
    if in_a_row > math.prod(sizes) and not (tiff.is_ome or tiff.is_imagej):
        return _squeezed((in_a_row,), "T", stored)
    if not tiff.is_ome and len(tiff.series) > 1:
        # Frames that were appended one by one each count as a series.
        alike = [each for each in tiff.series if each.keyframe.shape == first.shape]
        if len(alike) > 1 and all(len(each) == 1 for each in alike):
            return _squeezed((len(alike),), "T", paged([each[0] for each in alike]))
    if not sizes and not tiff.is_ome and len(tiff.series) == 1:
        # Damage can void the description of the series and spare its pages.
        return _squeezed((len(tiff.pages),), "T", paged(tiff.pages))
    return _squeezed(sizes, axes, paged(series) if series.dataoffset is None else stored)


def _squeezed(sizes: tuple[int, ...], axes: str, plane: Callable[[int], Image]) -> _Layout:
    kept = [at for at, size in enumerate(sizes) if size > 1]
    return _Layout(tuple(sizes[at] for at in kept), "".join(axes[at] for at in kept), plane)


@contextmanager
def _opened(path: Path) -> Iterator[tuple[tifffile.TiffFile, list[str]]]:
    """The file, and what tifffile would have logged about it."""
    complaints: list[str] = []

    def note(record: logging.LogRecord) -> bool:
        complaints.append(record.getMessage())
        return False

    logger = logging.getLogger("tifffile")
    logger.addFilter(note)
    try:
        with tifffile.TiffFile(path) as tiff:
            yield tiff, complaints
    except InputError:
        raise
    except Exception as error:  # a damaged header can raise nearly anything
        raise unreadable(path, "a TIFF", error) from None
    finally:
        logger.removeFilter(note)
