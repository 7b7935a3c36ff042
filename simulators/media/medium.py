"""What the solver needs to know about a medium."""

from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass, field
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from labwave.arrays import Floats
from labwave.errors import InputError


@dataclass(frozen=True, eq=False)
class Medium:
    """u_t = D Δu + R(u) + G(u) f, for any number of species.

    Write the functions with arithmetic and NumPy's element-wise functions (`np.where` in place
    of `if`). The same lines then serve for arrays and for the compiled solver.

    rates: `(u, v, ...)` to R, one term for each species. It takes the light as a last argument
        if `light` is set.
    gains: `(u, v, ...)` to the rows of G. The identity if left out.
    losses: for stiff kinetics, the same arguments as `rates` to each species' loss rate L >= 0,
        where R = production - L u. The solver then keeps that species positive.
    light: the light under which `rest` holds, for a medium that feels light.
    max_dt: the longest step that resolves the kinetics. Estimated if left out.
    """

    species: tuple[str, ...]
    diffusion: tuple[float, ...]
    rest: tuple[float, ...]
    rates: Callable[..., Sequence[Any]]
    gains: Callable[..., Sequence[Sequence[Any]]] | None = None
    losses: Callable[..., Sequence[Any]] | None = None
    light: float | None = None
    max_dt: float | None = None
    name: str = "medium"
    parameters: Mapping[str, float] = field(default_factory=dict)

    def __post_init__(self) -> None:
        count = len(self.species)
        for key in ("diffusion", "rest"):
            values = getattr(self, key)
            if np.shape(values) != (count,) or not np.isfinite(values).all():
                raise InputError(
                    f"{self.name}: {key} needs one finite number for each of {self.species}, "
                    f"not {values}."
                )
        if min(self.diffusion) < 0:
            raise InputError(f"{self.name}: diffusion cannot be negative, as in {self.diffusion}.")
        at_rest = np.tile(np.array(self.rest, dtype=float)[:, None], 2)
        try:
            terms = self.rates(*self.arguments(at_rest))
        except (TypeError, ValueError) as error:
            raise InputError(
                f"{self.name}: rates failed on arrays: {error}. It takes one argument for each "
                "species, and needs NumPy's functions, such as np.exp, and np.where for `if`."
            ) from error
        if not isinstance(terms, Sequence | np.ndarray) or len(terms) != count:
            raise InputError(f"{self.name}: rates must return a list of {count}, one per species.")
        if self.gains is not None and [len(row) for row in self.gains(*at_rest)] != [count] * count:
            raise InputError(f"{self.name}: gains must return {count} rows of {count} terms.")

    def arguments(self, state: Any, light: Any = None) -> tuple[Any, ...]:
        """What `rates` and `losses` are called with."""
        if self.light is None:
            return tuple(state)
        return (*state, self.light if light is None else light)

    def reactions(self, state: ArrayLike, light: ArrayLike | None = None) -> Floats:
        """R(u) as [species, ...], for a state [species, ...]."""
        state = np.asarray(state)
        return _stack(self.rates(*self.arguments(state, light)), state[0])

    def loss_rates(self, state: ArrayLike, light: ArrayLike | None = None) -> Floats:
        state = np.asarray(state)
        if self.losses is None:
            return np.zeros(state.shape)
        return _stack(self.losses(*self.arguments(state, light)), state[0])

    def coupling(self, state: ArrayLike) -> Floats:
        """G(u) as [species, actuator, ...], for a state [species, ...]."""
        state = np.asarray(state)
        rows = np.eye(len(self.species)) if self.gains is None else self.gains(*state)
        return np.stack([_stack(row, state[0]) for row in rows])

    def jacobian(self, state: ArrayLike, light: ArrayLike | None = None) -> Floats:
        """∂R_i/∂u_j as [i, j, ...], by central differences."""
        state = np.asarray(state, dtype=float)
        columns = []
        for index in range(len(self.species)):
            nudge = np.zeros_like(state)
            nudge[index] = 1e-6 * (np.abs(state[index]) + 1e-2)
            rise = self.reactions(state + nudge, light) - self.reactions(state - nudge, light)
            columns.append(rise / (2 * nudge[index]))
        return np.stack(columns, axis=1)


def _stack(terms: Any, like: Any) -> Floats:
    """A term may be a plain number."""
    return np.stack(np.broadcast_arrays(like * 1.0, *terms)[1:])
