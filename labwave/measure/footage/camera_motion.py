"""Tells a still scene that is panned, turned or zoomed from a wave, by pictures well apart in time.

A camera's motion carries the whole picture onto a later one. One such motion also carries a
straight front, a lone ring or a spiral, but their edges all advance at one speed, and no texture
travels with them.
"""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from labwave.arrays import Floats
from labwave.measure.binning import bin_image
from labwave.measure.footage.panning import are_straight_and_steady, share_facing_any_way
from labwave.measure.footage.patches import Patch
from labwave.measure.footage.registration import Overlay, best_match, overlay, slopes, smoothed
from labwave.measure.footage.stack import FrameStack

_MOMENTS = 5
_TRAVEL_BLURS = 4.0
_NARROWEST_CELLS = 12
_FEWEST_CELLS_BINNED = 40
_MOST_CELLS_ACROSS = 160


class _Account(NamedTuple):
    """How a motion of the camera accounts for the change between two pictures.

    `left` is the share of the change that remains, and `texture_left` that of the detail along the
    edges. `unevenness` is how much the edges' normal speeds differ: 0 for a wave, and 0.19 for a
    pan of edges that face every way.
    """

    left: float
    texture_left: float
    unevenness: float


class _View(NamedTuple):
    """How pictures are compared, and whether travelling texture counts as a sign.

    With `changes`, two successive changes are compared: dirt on the lens drops out of them.
    """

    blur: float
    changes: bool = False
    by_texture: bool = False


def is_camera_motion(stack: FrameStack, cell_px: int, patches: Sequence[Patch]) -> bool:
    """Whether what `patches` follow, in cells of `cell_px`, is the whole scene moving."""
    if min(stack.shape) < _NARROWEST_CELLS:
        return False
    least, most = share_facing_any_way(patches)
    if least > 0.98 and most < 1.02:  # one speed, whichever way the fronts face
        return False
    ordered = sorted(patches, key=lambda patch: patch.time)
    moments = [ordered[round(at)] for at in np.linspace(0, len(ordered) - 1, _MOMENTS)]
    finest = cell_px / stack.size_px
    # Noise can hide the motion from fine cells. In coarse ones, collisions look like texture.
    blurs = [blur for blur in (2 * finest, 4 * finest) if blur <= min(stack.shape) / 20]
    views = [_View(finest, by_texture=True), *map(_View, blurs)]
    views.append(_View(views[:2][-1].blur, changes=True))
    straight = are_straight_and_steady(patches)
    if straight and _runs_between_walls(stack, patches, finest):
        return False
    allowed = 0.12 if straight else 0.02  # a spot seems straight too, and is fully uneven
    unopposed = 0
    for view in views:
        votes: list[bool | None] = []
        for patch in moments:
            vote = _is_carried(stack, patch, view, allowed)
            # Where the pictures fit a pan and a wave alike, the speeds decide.
            votes.append(True if vote is None and -0.5 < least < most < 2 / 3 else vote)
            if votes.count(True) > _MOMENTS / 2:
                return True
            if False in votes and len(votes) - votes.count(True) > _MOMENTS / 2:
                break
        # A pan can bring parts of a scene into view that look just like a wave.
        unopposed += 0 if False in votes else votes.count(True)
        if unopposed >= 2:
            return True
    return False


def _runs_between_walls(stack: FrameStack, patches: Sequence[Patch], blur: float) -> bool:
    """Whether the edges that lie along the motion stay all the time, and those across it do not."""
    heading = np.angle(np.mean([np.exp(1j * patch.arc.angle) for patch in patches]))
    axes = np.array([[np.cos(heading), np.sin(heading)], [-np.sin(heading), np.cos(heading)]])
    group = int(np.clip(blur * stack.size_px / patches[0].speed, 1, max(len(stack) // 12, 1)))
    firsts = np.linspace(0, len(stack) - group, 12).astype(int)
    edges = np.array(
        [np.tensordot(axes, slopes(_picture(stack, at, group, 1, blur)), 1) for at in firsts]
    )
    lasting = np.sum(edges.mean(axis=0) ** 2, axis=(1, 2))
    fronts, walls = lasting / (np.mean(np.sum(edges**2, axis=(2, 3)), axis=0) + 1e-30)
    return bool(walls > 0.6 and fronts < 0.25)


def _is_carried(stack: FrameStack, patch: Patch, view: _View, allowed: float) -> bool | None:
    """None if a pan and a wave fit alike. `allowed` is the unevenness that a wave may have."""
    factor = int(max(1, min(view.blur, min(stack.shape) / _FEWEST_CELLS_BINNED)))
    blur = view.blur / factor
    pace = patch.speed * stack.step_frames / stack.size_px / factor
    travel = min(_TRAVEL_BLURS * blur, min(stack.shape) / factor / 6)
    group = int(np.clip(blur / pace, 1, max(len(stack) // 4, 1)))
    lags = 2 if view.changes else 1
    lag = int(np.clip(round(travel / pace), group, (len(stack) - group) // lags))
    span = lags * lag + group
    first = int(np.clip(np.searchsorted(stack.times, patch.time) - span // 2, 0, len(stack) - span))
    pictures = [_picture(stack, first + at * lag, group, factor, blur) for at in range(lags + 1)]
    before, after = np.diff(pictures, axis=0) if view.changes else pictures

    def tried(start: Sequence[float], turning: bool = False) -> tuple[Overlay, _Account]:
        found = overlay(before, after, np.array(start), turning, blur)
        # A wave on a scene that drifts far more slowly is still a wave.
        keeps_up = np.hypot(*found.shift).max() > 0.3 * lag * pace
        return found, _account(found, after - before, blur) if keeps_up else _Account(1, 1, 0)

    ahead = lag * pace * np.array([np.cos(patch.arc.angle), np.sin(patch.arc.angle)])
    near, far = tried([*ahead, 0, 0]), tried([*best_match(before, after), 0, 0])
    # Trains match at many shifts, so the wave's own stands unless another is far better.
    found, slide = far if far[1].left + 0.01 < near[1].left / 2 else near
    if view.by_texture and slide.left < 0.1 and slide.texture_left < 0.5:
        return True
    # Noise and misfit make edges seem uneven, and the more so the poorer the fit.
    if slide.unevenness > allowed + max(1.5 * slide.left, 2.5 * slide.left - 0.05):
        return True
    turn = min(tried(start, turning=True)[1] for start in ([*found.motion], [0, 0, 0, 0]))
    if turn.unevenness > max(0.18, 3 * turn.left):
        return True
    return None if slide.left < 0.05 else False


def _picture(stack: FrameStack, first: int, count: int, factor: int, blur: float) -> Floats:
    """The middle of a mean frame, without its noise or the lighting's slow changes across it."""
    mean = np.asarray(sum(stack.frame(at) for at in range(first, first + count)) / count)
    small = bin_image(mean, (factor, factor))
    small = small - small.mean()
    top, left = np.maximum(np.subtract(small.shape, _MOST_CELLS_ACROSS) // 2, 0)
    detail = smoothed(small, blur) - smoothed(small, 3 * blur)
    return detail[top : top + _MOST_CELLS_ACROSS, left : left + _MOST_CELLS_ACROSS]


def _account(found: Overlay, change: Floats, blur: float) -> _Account:
    inside, gradient = found.inside, slopes(found.mean)
    if not inside.any() or not change.any():
        return _Account(1, 1, 0)
    plain, misfit = (smoothed(each**2, 1.5 * blur) for each in (change, found.left))
    floor = 1e-3 * np.mean(found.mean**2) + 1e-30
    # Every place that changes has a say, and none much more than the rest: captions stay behind.
    typical = (np.sum(plain[inside]) / (np.sum(np.sqrt(plain[inside])) + 1e-30)) ** 2 + floor
    shares = (misfit / (plain + floor))[inside]
    order = np.argsort(shares)
    say = np.cumsum((plain / (plain + typical))[inside][order])
    left = shares[order[np.searchsorted(say, 0.6 * say[-1])]]

    energy = np.sum(gradient**2, axis=0)
    usual = energy[inside].mean() + 1e-30
    nearby = smoothed(energy, 1.5 * blur)
    # A wall or a scale bar that lies along the motion fits it too, but has not moved.
    moved = smoothed(np.sum(slopes(change) ** 2, axis=0), 1.5 * blur) > 0.2 * nearby
    weight = (inside & moved & (misfit < plain / 2)) / (nearby + usual)
    advance = np.abs(np.sum(found.shift * gradient, axis=0))
    evenness = (np.sum(weight * advance * np.sqrt(energy)) ** 2 + 1e-30) / (
        np.sum(weight * advance**2) * np.sum(weight * energy) + 1e-30
    )

    x, y = gradient
    normal = np.arctan2(smoothed(2 * x * y, 1.8 * blur), smoothed(x * x - y * y, 1.8 * blur)) / 2
    tangent = np.array([-np.sin(normal), np.cos(normal)])
    with_motion, without = (
        smoothed(np.sum(tangent * slopes(each), axis=0) ** 2, 1.5 * blur) + 0.005 * usual
        for each in (found.left, change)
    )
    texture_left = np.median((with_motion / without)[inside])
    return _Account(float(left), float(texture_left), float(1 - evenness))
