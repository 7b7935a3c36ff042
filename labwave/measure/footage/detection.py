"""Decides whether there is a travelling wave, and gathers the patches that show it."""

from collections.abc import Sequence

import numpy as np

from labwave.measure.footage.flow import Scale
from labwave.measure.footage.panning import are_straight_and_steady, is_panned
from labwave.measure.footage.patches import PATCH_CELLS, Patch, fit_patch
from labwave.measure.footage.pooling import PooledSpeed, pool
from labwave.measure.footage.result import NoTravellingWaveError
from labwave.measure.footage.scales import ORDERLY, Seed, Trial, best_scales, find_seeds
from labwave.measure.footage.stack import FrameStack, Progress

_MOST_PATCHES = 40
_ENOUGH_PATCHES = 8


def find_waves(
    stack: FrameStack, jump_times: Sequence[float], progress: Progress
) -> tuple[Scale, PooledSpeed]:
    reason = "the picture is still or only noisy, or it changes everywhere at once"
    trials = best_scales(stack, progress)
    for trial in trials:
        # Noise can hide a pan from fine cells, so coarser ones get a say where the case is plain.
        coarser = [each.scale for each in trials if _is_finer_view(trial, each)]
        coarser = [each for each in coarser if min(each.stack.shape) > PATCH_CELLS]
        slides = is_panned(trial.scale) or any(is_panned(each, 0.25) for each in coarser)
        patches = _fit_all(trial.scale, jump_times, progress)
        if slides and not are_straight_and_steady(patches):
            raise NoTravellingWaveError("the whole scene slides, as when the camera is panned")
        if not patches:
            continue
        if not _is_convincing(trial, pool(patches), jump_times):
            reason = "parts of the picture change, but no front travels far at a steady speed"
            continue
        # A few large patches hide how much the speed varies, and smaller ones show it.
        finer = [each.scale for each in trials if _is_finer_view(each, trial)]
        cramped = max(trial.scale.stack.shape) < 1.3 * PATCH_CELLS
        if finer and (cramped or len(patches) < _ENOUGH_PATCHES):
            smaller = _fit_all(finer[0], jump_times, progress)
            if len(smaller) > len(patches) and _explained(smaller) > _explained(patches):
                return finer[0], pool(smaller)
            return trial.scale, pool(patches, least_spread=pool(patches + smaller).spread)
        return trial.scale, pool(patches)
    raise NoTravellingWaveError(reason)


def _is_finer_view(other: Trial, trial: Trial) -> bool:
    finer = other.scale.stack.size_px < trial.scale.stack.size_px
    return finer and 0.5 < other.speed / trial.speed < 2


def _fit_all(scale: Scale, jump_times: Sequence[float], progress: Progress) -> list[Patch]:
    """The patches that hold a wave; none if they are the exception."""
    seeds = find_seeds(scale, _MOST_PATCHES)
    patches = []
    for done, seed in enumerate(seeds):
        progress("Fitting fronts", done / len(seeds))
        patch = fit_patch(scale.stack, seed, jump_times)
        if patch is not None and _is_wave(patch):
            patches.append(patch)
    return patches if len(patches) >= 0.3 * len(seeds) else []


def _goes_on(scale: Scale, patches: Sequence[Patch], jump_times: Sequence[float]) -> list[bool]:
    """Whether each front is found again, a patch further on or back, where there is room to look.

    Chance can make one patch look like a wave, but foretells only about one next patch in three.
    All are followed, since a handful can still be lucky together.
    """
    stack, answers = scale.stack, []
    axes = (np.array(stack.times), stack.y_px, stack.x_px)
    for patch in patches:
        found = []
        for distance in np.array([1, -1]) * PATCH_CELLS * stack.size_px:
            x = patch.arc.x + distance * np.cos(patch.arc.angle)
            y = patch.arc.y + distance * np.sin(patch.arc.angle)
            wanted = (patch.time + distance / patch.speed, y, x)
            if all(
                axis[0] - 1 <= at <= axis[-1] + 1 for axis, at in zip(axes, wanted, strict=True)
            ):
                step, row, column = (
                    int(np.argmin(abs(axis - at))) for axis, at in zip(axes, wanted, strict=True)
                )
                speed = patch.speed * stack.step_frames / stack.size_px
                there = fit_patch(
                    stack, Seed(step, row, column, patch.arc.angle, speed, 0), jump_times
                )
                found.append(there is not None and _is_wave(there) and _agree(patch, there))
                if found[-1]:
                    break
        answers += [any(found)] if found else []
    return answers


def _comes_again(patches: Sequence[Patch]) -> bool:
    """Whether later waves cross the same places in the same way, over more than one patch."""
    first, last = np.moveaxis(np.array([patch.extent for patch in patches]), 2, 0)
    shared = np.minimum(last[:, None], last) - np.maximum(first[:, None], first)
    same_place = np.all(shared[..., :2] >= 0.7 * (last - first)[:, :2], axis=2)
    pairs = np.argwhere(same_place & (shared[..., 2] < 0))
    alike = np.array([_agree(patches[one], patches[other]) for one, other in pairs], dtype=bool)
    seen_again = np.unique(pairs[alike])
    if len(seen_again) < _ENOUGH_PATCHES or alike.mean() < 0.9:
        return False
    return bool(np.any(np.ptp(first[seen_again], axis=0)[:2] > (last - first)[0, :2] / 3))


def _agree(one: Patch, other: Patch) -> bool:
    heading = np.cos(one.arc.angle - other.arc.angle)
    return bool(heading > 0.85 and 0.7 < one.speed / other.speed < 1.4)


def _is_wave(patch: Patch) -> bool:
    return (
        patch.explained > 0.35
        and patch.filled > 0.4
        and patch.speed_uncertainty < 0.1 * patch.speed
    )


def _explained(patches: Sequence[Patch]) -> float:
    return float(np.median([patch.explained for patch in patches]))


def _is_convincing(trial: Trial, found: PooledSpeed, jump_times: Sequence[float]) -> bool:
    """Random shimmer has wave-like moments. It is little of all that changes, and leads nowhere."""
    explained = _explained(found.patches)
    if explained < 0.45 or found.spread > 0.6:
        return False
    if trial.order > ORDERLY or (
        explained > 0.9 and found.spread < 0.05 and len(found.patches) > 3
    ):
        return True
    if found.spread >= 0.3:
        return False
    if _comes_again(found.patches):
        return True
    answers = _goes_on(trial.scale, found.patches, jump_times)
    return sum(answers) >= max(4, 0.7 * len(answers))
