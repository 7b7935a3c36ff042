"""Walls, as ghost cells round a state [species, rows + 2, columns + 2 or more]."""

from collections.abc import Mapping
from typing import Any

import numpy as np
from numpy.typing import ArrayLike, NDArray

from labwave.arrays import Floats
from labwave.compiled import compiled
from labwave.errors import InputError, did_you_mean

Rows = NDArray[np.int32]

# The axis that each wall closes, and its end of that axis. Row 0 is the top.
WALLS = {"top": (0, 0), "bottom": (0, 1), "left": (1, 0), "right": (1, 1)}


class Walls:
    """`jumps[axis][end, species, cell]` is how far a ghost cell lies above its neighbour."""

    def __init__(self, kinds: str | tuple[str, ...], state: Floats) -> None:
        dimensions = state.ndim - 1
        kinds = (kinds,) * dimensions if isinstance(kinds, str) else tuple(kinds)
        if len(kinds) != dimensions or not set(kinds) <= {"no-flux", "periodic"}:
            raise InputError(
                f"walls: use 'no-flux' or 'periodic', once or for each axis, not {kinds}."
            )
        self.periodic = (dimensions == 2 and kinds[0] == "periodic", kinds[-1] == "periodic")
        lengths = (state.shape[-1], state.shape[1] if dimensions == 2 else 1)
        self.jumps = tuple(np.zeros((2, len(state), n), state.dtype) for n in lengths)
        self._rows = np.arange(self.jumps[1].shape[2], dtype=np.int32)
        self._open = [
            name
            for name, (axis, _) in WALLS.items()
            if not self.periodic[axis] and (axis == 1 or dimensions == 2)
        ]
        self._has_flux = False

    def set_flux(self, flux: Mapping[str, ArrayLike] | None, dx: float) -> None:
        if self._has_flux:
            for jump in self.jumps:
                jump.fill(0)
        self._has_flux = bool(flux)
        for name, values in (flux or {}).items():
            if name not in self._open:
                raise InputError(
                    f"wall_flux: there is no wall {name!r}.{did_you_mean(name, self._open)} "
                    f"Walls: {', '.join(self._open) or 'none, for all are periodic'}."
                )
            axis, end = WALLS[name]
            jump, values = self.jumps[axis][end], np.asarray(values)
            if values.shape not in ((), jump.shape[:1], (len(jump), 1), jump.shape):
                raise InputError(
                    f"wall_flux[{name!r}] needs the shape [species] or [species, cells], "
                    f"{jump.shape}, not {values.shape}."
                )
            jump[:] = dx * (values[:, None] if values.ndim == 1 else values)

    def fill(self, padded: Floats) -> None:
        fill_ghosts(padded, self._rows, *self.rules)

    @property
    def rules(self) -> tuple[Any, ...]:
        """The last arguments of `fill_ghosts`."""
        return (*self.periodic, *self.jumps)


@compiled
def fill_ghosts(
    padded: Floats,
    only: Rows,
    wrap_rows: bool,
    wrap_columns: bool,
    row_jumps: Floats,
    column_jumps: Floats,
) -> None:
    """The ghost cells that copy these rows."""
    species, rows, columns = padded.shape[0], column_jumps.shape[2], row_jumps.shape[2]
    top, bottom = (rows - 1, 0) if wrap_rows else (0, rows - 1)
    left, right = (columns, 1) if wrap_columns else (1, columns)
    for n in range(species):
        for i in only:
            padded[n, i + 1, 0] = padded[n, i + 1, left] + column_jumps[0, n, i]
            padded[n, i + 1, columns + 1] = padded[n, i + 1, right] + column_jumps[1, n, i]
            if i != top and i != bottom:
                continue
            for end, ghost, source, inner in ((0, 0, top, 1), (1, rows + 1, bottom, rows - 2)):
                if i != source:
                    continue
                for j in range(columns):
                    padded[n, ghost, j + 1] = padded[n, i + 1, j + 1] + row_jumps[end, n, j]
                for side, corner, beside in ((0, 0, left), (1, columns + 1, right)):
                    jump = column_jumps[side, n, i]
                    if rows > 1 and not wrap_rows:  # continue the jumps into the corners
                        jump = 2 * jump - column_jumps[side, n, inner]
                    padded[n, ghost, corner] = padded[n, ghost, beside] + jump
