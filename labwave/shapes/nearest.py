"""The search for the nearest point of a curve: a compiled kernel and its NumPy twin.

The distance from a point to the curve has a minimum in each segment whose first vertex has the
point ahead of it, along the tangent, and whose second has it behind. The search finds all such
segments, refines the foot within each as on a circular arc, and keeps the nearest.
"""

from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from labwave.arrays import Floats
from labwave.compiled import compiled
from labwave.shapes.curve import Curve
from labwave.shapes.polylines import cross

Indices = NDArray[np.intp]

# Columns of the vertex table. TURN and LENGTH belong to the segment that starts at the vertex.
X, Y, NX, NY, END, TURN, LENGTH, SPEED, CURVATURE, PARAMETER = range(10)
_FAR = 1e30
_POINTS_PER_CELL = 48
_CELLS_PER_SIDE = 8


class Cells(NamedTuple):
    """Points sorted into cells, and cells into blocks. A circle is (x, y, radius)."""

    x: Floats
    y: Floats
    index: Indices  # type: ignore[assignment]
    cell_starts: Indices
    cell_circles: Floats
    block_starts: Indices
    block_circles: Floats


def vertex_table(curve: Curve, normal_speed: Floats | float) -> Floats:
    count = len(curve.points)
    table = np.zeros((count, 10))
    table[:, [X, Y]], table[:, [NX, NY]] = curve.points, curve.normals
    table[:, SPEED], table[:, CURVATURE] = normal_speed, curve.curvature
    table[:, PARAMETER] = np.linspace(0, 1, count, endpoint=not curve.closed)
    if curve.closed:
        table = np.concatenate([table, table[:1]])
        table[-1, PARAMETER] = 1
    else:
        # A segment of no length at each end takes all the points that lie beyond it.
        table = np.concatenate([table[:1], table, table[-1:]])
        table[0, END], table[-1, END] = _FAR, -_FAR
    table[:-1, TURN] = cross(table[:-1, [NX, NY]], table[1:, [NX, NY]])
    table[:-1, LENGTH] = np.hypot(*np.diff(table[:, [X, Y]], axis=0).T)
    return table


def locate_plainly(table: Floats, points: Floats) -> Floats:
    """[(ρ, c_n, κ, s), point], by trying every segment for every point."""
    if len(points) > 512:
        parts = np.array_split(points, len(points) // 256)
        return np.concatenate([locate_plainly(table, part) for part in parts], axis=1)
    dx, dy = points[:, :1] - table[:, X], points[:, 1:] - table[:, Y]
    across = dx * table[:, NX] + dy * table[:, NY]
    along = dy * table[:, NX] - dx * table[:, NY]
    ahead = along + table[:, END]
    holds = (ahead[:, :-1] >= 0) & (ahead[:, 1:] < 0)
    drop = np.where(holds, ahead[:, :-1] - ahead[:, 1:], 1)
    share = ahead[:, :-1] / drop
    distance = across[:, :-1] + share * np.diff(across)
    distance += along[:, :-1] * (1 - share) * table[:-1, TURN] / 2
    beyond = np.where(table[:-1, LENGTH] == 0, along[:, :-1], 0)
    best = np.argmin(np.where(holds, distance**2 + beyond**2, np.inf), axis=1)
    each = np.arange(len(points))
    carried = table[best, SPEED:].T + share[each, best] * np.diff(table, axis=0)[best, SPEED:].T
    return np.vstack([distance[each, best], carried])


def sort_into_cells(points: Floats) -> Cells:
    index = np.flatnonzero(np.isfinite(points[:, 0]) & np.isfinite(points[:, 1]))
    x, y = points[index, 0], points[index, 1]
    if not len(index):
        none, start = np.zeros((0, 3)), np.zeros(1, np.intp)
        return Cells(x, y, index, start, none, start, none)
    width, height, cells = float(np.ptp(x)), float(np.ptp(y)), len(x) / _POINTS_PER_CELL
    side = max(np.sqrt(width * height / cells), max(width, height) / cells) or 1.0
    (block_x, column), (block_y, row) = (
        np.divmod(((each - each.min()) / side).astype(np.intp), _CELLS_PER_SIDE) for each in (x, y)
    )
    key = ((block_y * (block_x.max() + 1) + block_x) * _CELLS_PER_SIDE + row) * _CELLS_PER_SIDE
    key += column
    order = np.argsort(key, kind="stable")
    x, y, key = x[order], y[order], key[order]
    cell_starts = _starts(key)
    block_starts = _starts(key[cell_starts[:-1]] // _CELLS_PER_SIDE**2)
    cell_circles, block_circles = (
        _circles(x, y, starts[:-1]) for starts in (cell_starts, cell_starts[block_starts])
    )
    return Cells(x, y, index[order], cell_starts, cell_circles, block_starts, block_circles)


def _starts(key: Indices) -> Indices:
    return np.concatenate([[0], np.flatnonzero(np.diff(key)) + 1, [len(key)]])


def _circles(x: Floats, y: Floats, starts: Indices) -> Floats:
    low, high = (
        np.array([end.reduceat(x, starts), end.reduceat(y, starts)], dtype=float)
        for end in (np.minimum, np.maximum)
    )
    return np.column_stack([*(low + high) / 2, 0.5001 * np.hypot(*(high - low))])


@compiled
def _shortlist(
    table: Floats, circle: Floats, band: float, given: Indices, kept: Indices, gaps: Floats
) -> int:
    """Keep those of the `given` segments that may be nearest to some point in the circle."""
    x, y, radius = circle[0], circle[1], circle[2]
    count, nearest = 0, np.inf
    for i in given:
        dx, dy = x - table[i, X], y - table[i, Y]
        if dy * table[i, NX] - dx * table[i, NY] + table[i, END] < -radius:
            continue
        j = i + 1
        along = (y - table[j, Y]) * table[j, NX] - (x - table[j, X]) * table[j, NY]
        if along + table[j, END] > radius:
            continue
        gap = np.sqrt(dx * dx + dy * dy)
        nearest = min(nearest, gap)
        kept[count], gaps[count] = i, gap - table[i, LENGTH]
        count += 1
    limit, left = min(nearest + 2 * radius, band + radius), 0
    for k in range(count):
        if gaps[k] <= limit:
            kept[left] = kept[k]
            left += 1
    return left


@compiled
def _try_segment(table: Floats, i: int, x: Floats, y: Floats, best: Floats) -> None:
    """Update `best` [(squared gap, ρ, c_n, κ, s), point]. No branches, so that it vectorises."""
    a, b = table[i], table[i + 1]
    ax, ay, anx, any_, a_end, half_turn = a[X], a[Y], a[NX], a[NY], a[END], a[TURN] / 2
    bx, by, bnx, bny, b_end = b[X], b[Y], b[NX], b[NY], b[END]
    speed, curvature, parameter = a[SPEED], a[CURVATURE], a[PARAMETER]
    to_speed, to_curvature = b[SPEED] - speed, b[CURVATURE] - curvature
    to_parameter, is_end = b[PARAMETER] - parameter, 1.0 * (a[LENGTH] == 0)
    gaps, distances, speeds, curvatures, parameters = best[0], best[1], best[2], best[3], best[4]
    for p in range(len(x)):
        along = (y[p] - ay) * anx - (x[p] - ax) * any_
        ahead, behind = along + a_end, (y[p] - by) * bnx - (x[p] - bx) * bny + b_end
        share = ahead / (ahead - behind)
        first = (x[p] - ax) * anx + (y[p] - ay) * any_
        second = (x[p] - bx) * bnx + (y[p] - by) * bny
        distance = first + share * (second - first) + along * (1 - share) * half_turn
        gap = distance * distance + is_end * along * along
        wins = (ahead >= 0) & (behind < 0) & (gap < gaps[p])
        gaps[p] = gap if wins else gaps[p]
        distances[p] = distance if wins else distances[p]
        speeds[p] = speed + share * to_speed if wins else speeds[p]
        curvatures[p] = curvature + share * to_curvature if wins else curvatures[p]
        parameters[p] = parameter + share * to_parameter if wins else parameters[p]


@compiled
def locate(
    table: Floats,
    band: float,
    x: Floats,
    y: Floats,
    index: Indices,
    cell_starts: Indices,
    cell_circles: Floats,
    block_starts: Indices,
    block_circles: Floats,
    found: Floats,
    found_index: Indices,
) -> int:
    """Fill `found` [(ρ, c_n, κ, s), k] for the points within `band`, and count them."""
    every = np.arange(len(table) - 1)
    in_block, in_cell, gaps = every.copy(), every.copy(), np.empty(len(every))
    best = np.empty((5, np.diff(cell_starts).max() if len(x) else 0))
    count = 0
    for block in range(len(block_circles)):
        many = _shortlist(table, block_circles[block], band, every, in_block, gaps)
        if many == 0:
            continue
        for cell in range(block_starts[block], block_starts[block + 1]):
            few = _shortlist(table, cell_circles[cell], band, in_block[:many], in_cell, gaps)
            if few == 0:
                continue
            first, last = cell_starts[cell], cell_starts[cell + 1]
            best[0, :] = np.inf
            for k in range(few):
                _try_segment(table, in_cell[k], x[first:last], y[first:last], best)
            for p in range(last - first):
                if best[0, p] < band * band:
                    for row in range(4):
                        found[row, count] = best[row + 1, p]
                    found_index[count] = index[first + p]
                    count += 1
    return count
