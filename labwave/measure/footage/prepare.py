"""From frames as they come to a grey, steady stack with a time for each frame."""

import math
from collections.abc import Iterable, Iterator, Sequence, Sized
from dataclasses import dataclass

import cv2
import numpy as np
from scipy import ndimage

from labwave.arrays import Floats, Image, Mask
from labwave.errors import InputError
from labwave.measure.binning import bin_image
from labwave.measure.footage.channels import ChannelStatistics
from labwave.measure.footage.stack import FrameStack, Progress, bin_factors

MAX_WORKING_PIXELS = 640 * 640
FEWEST_FRAMES = 4
_REPEAT_SHARE = 0.15


@dataclass(frozen=True, eq=False)
class Prepared:
    """`clipped` holds the share of frames that each cell spends at the highest and lowest value."""

    stack: FrameStack
    frames: int
    shape: tuple[int, int]
    channel_weights: Floats
    repeated: int
    blank: int
    clipped: Floats
    range_seen: tuple[float, float]


@dataclass(frozen=True, eq=False)
class _Survey:
    shape: tuple[int, int]
    changes: Floats
    blank: Mask
    extremes: Floats
    statistics: ChannelStatistics | None


def prepare(
    frames: Iterable[Image], times: Sequence[float] | None, mix: bool, progress: Progress
) -> Prepared:
    """Read `frames` twice. `times` is first looked at after the first reading."""
    if isinstance(frames, Iterator):
        raise InputError("The frames are read twice. Pass an array or a list, not an iterator.")
    survey = _survey(frames, progress)
    count = len(survey.changes)
    when = _checked_times(times, count)
    # A repeat shows an earlier moment, so it is left out and the others keep their times.
    usual = ndimage.percentile_filter(survey.changes, 70, size=9, mode="mirror")
    repeated = (survey.changes <= _REPEAT_SHARE * usual) & ~survey.blank
    repeated[0] = False
    weights: Floats = np.ones(1)
    offset = 0.0
    if survey.statistics is not None:
        weights, brightness = survey.statistics.weights(mix), survey.statistics.brightness
        offset = float(brightness[np.argmax(weights)] - brightness @ weights)
    factors = _working_factors(survey.shape)
    stack = FrameStack((survey.shape[0] // factors[1], survey.shape[1] // factors[0]), factors)
    clipped = np.zeros((2, *stack.shape), dtype=np.float32)
    main = int(np.argmax(weights))
    lowest, highest = survey.extremes[main].tolist()
    unit = float(np.abs(survey.extremes).max()) or 1.0
    for index, frame in zip(range(count), _as_channels(frames), strict=False):
        progress("Preparing", index / count)
        if repeated[index] or survey.blank[index]:
            continue
        small = bin_image(frame, factors)
        grey = small[..., 0] if len(weights) == 1 else small @ weights.astype(np.float32) + offset
        stack.append(grey / unit, when[index])
        sample = frame[:: factors[1], :: factors[0], main][: stack.shape[0], : stack.shape[1]]
        clipped[0] += sample >= highest
        clipped[1] += sample <= lowest
    skipped = int(repeated.sum()), int(survey.blank.sum())
    return Prepared(
        stack,
        count,
        survey.shape,
        weights,
        *skipped,
        clipped / max(len(stack), 1),
        (lowest, highest),
    )


def _working_factors(shape: tuple[int, ...]) -> tuple[int, int]:
    return bin_factors(shape, math.ceil(math.sqrt(shape[0] * shape[1] / MAX_WORKING_PIXELS)))


def _survey(frames: Iterable[Image], progress: Progress) -> _Survey:
    expected = len(frames) if isinstance(frames, Sized) else 0
    changes: list[float] = []
    blank: list[bool] = []
    previous = extremes = statistics = None
    for index, frame in enumerate(_as_channels(frames)):
        progress("Reading", min(index / expected, 1.0) if expected else 0.0)
        shape = frame.shape
        limits = np.array([(each.min(), each.max()) for each in frame.transpose(2, 0, 1)], float)
        small = bin_image(frame, _working_factors(shape))
        if previous is None or extremes is None:
            previous, extremes = small, limits
            statistics = ChannelStatistics(small) if shape[2] > 1 else None
        extremes = np.column_stack(
            [np.minimum(extremes, limits)[:, 0], np.maximum(extremes, limits)[:, 1]]
        )
        changes.append(cv2.norm(small.ravel(), previous.ravel(), cv2.NORM_L1))
        blank.append(bool(np.all(limits[:, 0] == limits[:, 1])))
        if statistics is not None and not blank[-1]:
            statistics.add(small)
        previous = small.copy()  # a reader may use its buffer again
    if extremes is None or len(changes) < FEWEST_FRAMES:
        raise InputError(
            f"Too few frames: {len(changes)}, where a speed needs at least {FEWEST_FRAMES}. "
            "Give more of them, or use --kymograph if this is one space-time image."
        )
    return _Survey((shape[0], shape[1]), np.array(changes), np.array(blank), extremes, statistics)


def _as_channels(frames: Iterable[Image]) -> Iterator[Image]:
    """Frames as [row, column, channel]. A pixel with no value keeps its last one."""
    previous = None
    for index, each in enumerate(frames):
        frame = np.asarray(each)
        if frame.ndim not in (2, 3) or not frame.size or frame.dtype.kind not in "buif":
            raise InputError(
                f"Frame {index} is not an image: it has shape {frame.shape} and type "
                f"{frame.dtype}. Give real numbers as [row, column] or [row, column, channel]."
            )
        frame = frame.reshape(*frame.shape[:2], -1)
        if previous is not None and frame.shape != previous.shape:
            raise InputError(
                f"Frame {index} has shape {frame.shape}, but those before it have "
                f"{previous.shape}. Measure frames of one size at a time."
            )
        if frame.dtype.kind == "f" and not (known := np.isfinite(frame)).all():
            usual = np.median(frame[known]) if known.any() else 0.0
            frame = np.where(known, frame, usual if previous is None else previous)
        previous = frame
        yield frame


def _checked_times(times: Sequence[float] | None, count: int) -> Floats:
    when = np.arange(count, dtype=float) if times is None else np.array(times, dtype=float)
    if when.shape != (count,) or not np.all(np.diff(when) > 0):
        raise InputError(f"Give one time for each of the {count} frames, in rising order.")
    return when
