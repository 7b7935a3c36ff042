"""Maps of what a target is doing as it passes each pixel."""

import numpy as np

from labwave.arrays import Floats
from labwave.compiled import compiled


def swept_maps(mesh_px: Floats, values: Floats, shape: tuple[int, int]) -> Floats:
    """Spread `values` [time, s, k], given at `mesh_px` [time, s, (x, y)], over an image.

    Returns float32 [k, row, column], NaN where the curve never passes. For a closed curve, repeat
    its first point at the end. Where it passes twice, the first passage counts.
    """
    maps = np.full((values.shape[2], *shape), np.nan, np.float32)
    _fill(np.ascontiguousarray(mesh_px, float), np.ascontiguousarray(values, float), maps)
    return maps


@compiled
def _fill(mesh: Floats, values: Floats, maps: Floats) -> None:
    """Cut each cell of the mesh into two triangles, and interpolate linearly in each."""
    depth, rows, columns = maps.shape
    for i in range(mesh.shape[0] - 2, -1, -1):
        for j in range(mesh.shape[1] - 1):
            for far in range(2):
                ia, ja = i + far, j + far
                ax, ay = mesh[ia, ja, 0], mesh[ia, ja, 1]
                bx, by = mesh[i + 1, j, 0] - ax, mesh[i + 1, j, 1] - ay
                cx, cy = mesh[i, j + 1, 0] - ax, mesh[i, j + 1, 1] - ay
                area = bx * cy - by * cx
                if not abs(area) > 1e-12:
                    continue
                top, bottom = ay + min(0.0, by, cy), min(ay + max(0.0, by, cy), rows - 1.0)
                left, right = ax + min(0.0, bx, cx), min(ax + max(0.0, bx, cx), columns - 1.0)
                if bottom < 0 or right < 0 or top > rows or left > columns:
                    continue
                for row in range(int(np.ceil(max(top, 0.0))), int(bottom) + 1):
                    for column in range(int(np.ceil(max(left, 0.0))), int(right) + 1):
                        b = ((column - ax) * cy - (row - ay) * cx) / area
                        c = (bx * (row - ay) - by * (column - ax)) / area
                        if b >= -1e-9 and c >= -1e-9 and b + c <= 1 + 1e-9:
                            for k in range(depth):
                                maps[k, row, column] = (
                                    (1 - b - c) * values[ia, ja, k]
                                    + b * values[i + 1, j, k]
                                    + c * values[i, j + 1, k]
                                )
