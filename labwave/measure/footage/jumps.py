"""Finds where the camera was bumped, and moves the later frames back.

Waves make a picture seem to shift a little in every frame. A jump is a shift that stands out
from those of the frames around it, and its size is the excess.
"""

from typing import NamedTuple

import cv2
import numpy as np

from labwave.arrays import Floats, Mask
from labwave.measure.binning import bin_image
from labwave.measure.footage.captions import CaptionEraser
from labwave.measure.footage.registration import slopes
from labwave.measure.footage.stack import FrameStack, Progress, bin_factors

_THUMBNAIL_CELLS = 128
_NEIGHBOURS = 4
_SMALLEST_CELLS = 0.25
_NEAR_CELLS = 6
_FEWEST_CELLS = 16
_MOST_AVERAGED = 6


class Jump(NamedTuple):
    """The picture moved by `shift_px` (x, y) just before `time`."""

    time: float
    shift_px: tuple[float, float]


def steadied(
    stack: FrameStack, captions: Mask, progress: Progress
) -> tuple[FrameStack, list[Jump]]:
    """The part of the view that never left the frame, held still."""
    if min(stack.shape) < _FEWEST_CELLS or len(stack) < 2 * _NEIGHBOURS:
        return stack, []
    shifts = _find_shifts(stack, CaptionEraser(captions), progress)
    offsets = np.cumsum(shifts, axis=0)
    low = np.ceil(-offsets.min(axis=0)).astype(int)
    size = np.array(stack.shape[::-1]) - low - np.ceil(offsets.max(axis=0)).astype(int)
    if not shifts.any() or np.any(size < np.array(stack.shape[::-1]) / 2):
        return stack, []
    corner = stack.corner_px + low * stack.cell_px
    steady = FrameStack(tuple(size[::-1]), stack.cell_px, (int(corner[0]), int(corner[1])))
    for index, offset in enumerate(offsets):
        moved = _moved_back(stack.frame(index), offset + low)
        steady.append(moved[: size[1], : size[0]], stack.times[index])
    return steady, [
        Jump(stack.times[index], tuple(shifts[index] * stack.cell_px))
        for index in np.flatnonzero(shifts.any(axis=1))
    ]


def _find_shifts(stack: FrameStack, erased: CaptionEraser, progress: Progress) -> Floats:
    factors = bin_factors(stack.shape, max(1, round(min(stack.shape) / _THUMBNAIL_CELLS)))

    def thumbnail(index: int) -> Floats:
        small = bin_image(erased(stack.frame(index)), factors)
        return np.asarray(cv2.GaussianBlur(small, (0, 0), 2.0))

    steps = np.diff(stack.times)
    seen = np.empty((len(steps), 3))
    before = thumbnail(0)
    for index in range(len(steps)):
        progress("Steadying", index / len(steps))
        after = thumbnail(index + 1)
        seen[index] = _apparent_shift(before, after)
        before = after
    rates = seen[:, :2] / steps[:, None]
    noise = 1.05 * np.median(np.abs(np.diff(rates, axis=0)), axis=0)
    shifts, freedom = np.zeros((len(stack), 2)), {}
    for index in range(1, len(steps) - 1):
        around = np.r_[max(index - _NEIGHBOURS, 0) : min(index + _NEIGHBOURS + 1, len(steps))]
        around = around[around != index]
        # The neighbours on both sides bracket what the waves did, even as one enters the view.
        usual = np.median(rates[np.r_[around, index - 1, index + 1]], axis=0)
        # The second largest, so that a knock and its return do not hide each other.
        scatter = np.sort(np.abs(rates[around] - usual), axis=0)[-2]
        least = np.maximum(np.maximum(3 * scatter, 6 * noise) * steps[index], _SMALLEST_CELLS)
        usual *= steps[index]
        lost = seen[index, 2] > 1.5 * np.sort(seen[around, 2])[-2] * steps[index]
        if lost or np.any(np.abs(seen[index, :2] - usual) > least):
            four = [thumbnail(at) for at in range(index - 1, index + 3)]
            gaps = steps[index - 1 : index + 2]
            for allowed in (np.eye(2), _across_edges(four[1])):
                shift = _excess_shift(four[1], four[2], usual, allowed)
                if np.any(np.abs(shift) > least) and _mends(four, shift, gaps):
                    shifts[index + 1], freedom[index + 1] = shift, allowed
                    break
    cuts = np.r_[0, np.flatnonzero(shifts.any(axis=1)), len(stack)]
    for before, cut, after in zip(cuts, cuts[1:], cuts[2:], strict=False):
        # A slow wave lets several frames be averaged, and needs the precision most.
        pace = np.abs(np.median(rates[max(cut - 5, 0) : cut + 4], axis=0)).max()
        group = int(min(_MOST_AVERAGED, 1.5 / (pace + 1e-9), (cut - before) / 2, (after - cut) / 2))
        if group > 1:
            runs = [range(start, start + group) for start in cut + group * np.arange(-2, 2)]
            a, b, c, d = (np.mean([thumbnail(at) for at in run], axis=0) for run in runs)
            gaps = np.diff([np.mean(stack.times[run.start : run.stop]) for run in runs])
            usual = (
                (_apparent_shift(a, b) + _apparent_shift(c, d))[:2] * gaps[1] / (gaps[0] + gaps[2])
            )
            better = _excess_shift(b, c, usual, freedom[cut])
            shifts[cut] = better if better.any() else shifts[cut]
    shifts[np.abs(shifts).max(axis=1) < _SMALLEST_CELLS] = 0
    return shifts * factors


def _apparent_shift(before: Floats, after: Floats, margin: int = 3) -> Floats:
    """The shift (x, y) that best explains a change, lighting apart, and what it leaves (RMS)."""
    mean = (before + after) / 2
    along_x = cv2.Sobel(mean, cv2.CV_32F, 1, 0, scale=1 / 8)
    along_y = cv2.Sobel(mean, cv2.CV_32F, 0, 1, scale=1 / 8)
    # Captions and rims are far stronger than the scene, and must not outvote it.
    energy = cv2.blur(along_x**2 + along_y**2, (7, 7))
    typical = float(energy.mean()) + 1e-20
    weight = np.sqrt(typical / (np.abs(energy) + typical))
    terms = np.stack([along_x, along_y, mean - mean.mean(), np.ones_like(mean), before - after])
    rows = (terms * weight)[:, margin:-margin, margin:-margin].reshape(5, -1)
    gram = np.asarray(rows @ rows.T, dtype=float)
    # A straight front says nothing of a shift along itself.
    ridge = np.diag([0.01 * np.trace(gram[:2, :2]) + 1e-20] * 2 + [1e-20] * 2)
    solution = np.linalg.solve(gram[:4, :4] + ridge, gram[:4, 4])
    left = max(gram[4, 4] - solution @ gram[:4, 4], 0.0) / rows.shape[1]
    return np.array([*solution[:2], np.sqrt(left)])


def _across_edges(picture: Floats) -> Floats:
    """Projects a shift on the edges' main normal. Along a straight front, noise leads it astray."""
    gradient = slopes(picture).reshape(2, -1)
    normal = np.linalg.eigh(np.cov(gradient))[1][:, -1]
    return np.outer(normal, normal)


def _excess_shift(before: Floats, after: Floats, usual: Floats, allowed: Floats) -> Floats:
    """The shift after which the two frames differ as their neighbours do; 0 if there is none.

    The matrix `allowed` projects it on the directions that may be tried.
    """
    reach = min(before.shape) // 5
    match = cv2.matchTemplate(after, before[reach:-reach, reach:-reach], cv2.TM_CCOEFF_NORMED)
    best_match = np.array(cv2.minMaxLoc(match)[3], dtype=float) - reach

    def margin(shift: Floats) -> int:
        return 3 + int(min(np.abs(shift).max(), reach))

    def settled(shift: Floats) -> tuple[Floats, bool]:
        for _ in range(25):
            step = _apparent_shift(before, _moved_back(after, shift), margin(shift))[:2] - usual
            step = allowed @ step
            shift = shift + step
            if np.abs(step).max() < 0.01:
                break
        return shift, bool(np.abs(step).max() < 0.1 and np.abs(shift).max() <= reach)

    (near, near_holds), (far, far_holds) = settled(np.zeros(2)), settled(allowed @ best_match)
    near = near if near_holds else np.zeros(2)
    # Both are judged on the same part of the picture, or a shift could win by hiding the waves.
    near_left, far_left = (
        _apparent_shift(before, _moved_back(after, each), max(margin(near), margin(far)))[2]
        for each in (near, far)
    )
    return far if far_holds and far_left < 0.8 * near_left else near


def _mends(four: list[Floats], shift: Floats, steps: Floats) -> bool:
    """Whether moving the last two frames back makes the middle change more like the outer ones."""
    margin = 2 + int(np.abs(shift).max())
    roughness = []
    for frames in (four, [*four[:2], *(_moved_back(each, shift) for each in four[2:])]):
        inner = np.array(frames)[:, margin:-margin, margin:-margin].reshape(4, -1)
        rates = np.diff(inner, axis=0) / steps[:, None]
        odd = rates[1] - (rates[0] + rates[2]) / 2
        lighting = np.column_stack([np.ones(len(odd)), inner[1]])
        roughness.append(np.std(odd - lighting @ np.linalg.lstsq(lighting, odd)[0]))
    # The further the search went, the more matches there were for chance to pick from.
    needed = 0.95 if np.abs(shift).max() < _NEAR_CELLS else 0.7
    return bool(roughness[1] < needed * roughness[0])


def _moved_back(image: Floats, shift: Floats) -> Floats:
    matrix = np.array([[1, 0, shift[0]], [0, 1, shift[1]]], dtype=float)
    flags = cv2.INTER_CUBIC | cv2.WARP_INVERSE_MAP
    size = image.shape[::-1]
    return np.asarray(cv2.warpAffine(image, matrix, size, None, flags, cv2.BORDER_REPLICATE))
