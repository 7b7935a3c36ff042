"""The time step, written once in NumPy to be read, and once cell by cell to be compiled.

It is Euler's, except where a loss L would take more than a cell holds within the step. There
the loss is implicit: the cell goes straight to the balance of what it gains and loses.
"""

from typing import Any, NamedTuple

import numpy as np

from labwave.arrays import Floats
from labwave.errors import InputError

from ..media import Medium
from .tracing import Tape, Term


class Stencil(NamedTuple):
    """dx² Δu = side × (the nearest cells) + corner × (the diagonal cells) - centre × u."""

    dimensions: int
    side: float
    corner: float
    centre: float


LINE = Stencil(1, 1.0, 0.0, 2.0)
FIVE_POINT = Stencil(2, 1.0, 0.0, 4.0)
NINE_POINT = Stencil(2, 2 / 3, 1 / 6, 10 / 3)


def numpy_step(
    medium: Medium,
    stencil: Stencil,
    padded: Floats,
    dx: float,
    dt: float,
    light: Floats | None = None,
    forcing: Floats | None = None,
) -> Floats:
    """The next state, from a state [species, rows, columns] with a ghost cell all round."""
    state = padded[:, 1:-1, 1:-1]
    sides = padded[:, 1:-1, :-2] + padded[:, 1:-1, 2:]
    if stencil.dimensions == 2:
        sides = sides + padded[:, :-2, 1:-1] + padded[:, 2:, 1:-1]
    corners = padded[:, :-2, :-2] + padded[:, :-2, 2:] + padded[:, 2:, :-2] + padded[:, 2:, 2:]
    exchange = np.reshape(medium.diffusion, (-1, 1, 1)) / dx**2
    rate = exchange * (stencil.side * sides + stencil.corner * corners - stencil.centre * state)
    rate = rate + medium.reactions(state, light)
    if forcing is not None:
        rate = rate + np.einsum("ij...,j...->i...", medium.coupling(state), forcing)
    if medium.losses is None:
        return np.asarray(state + dt * rate)
    loss = medium.loss_rates(state, light) + exchange * stencil.centre
    return np.asarray(state + rate / np.maximum(1 / dt, loss))


def trace_step(
    medium: Medium, stencil: Stencil, dx: float, forced: bool, dtype: Any
) -> tuple[Tape, list[str]]:
    """The lines that update cell (i, j), and the names of its new values."""
    tape = Tape()
    count = len(medium.species)
    dt: Any = Term(tape, "dt")
    per_dt: Any = Term(tape, "per_dt")

    def cell(index: int, row: str = "i", column: str = "j") -> Any:
        return tape.record(f"old[{index}, {row}, {column}]")

    state = [cell(index) for index in range(count)]
    light = None if medium.light is None else tape.record("light[light_row, left]")
    try:
        rates = list(medium.rates(*medium.arguments(state, light)))
        losses = medium.losses(*medium.arguments(state, light)) if medium.losses else None
        gains = medium.gains(*state) if forced and medium.gains else None
    except (TypeError, AttributeError) as error:
        raise InputError(
            f"{medium.name} cannot be compiled: {error}. Write it with arithmetic and NumPy's "
            "element-wise functions, such as np.exp, np.maximum and np.where."
        ) from error

    # A species that decays to 0 passes through denormal numbers, which are slow on many
    # processors. Adding and removing this rounds them off.
    floor = float(np.finfo(dtype).tiny) ** 0.5 / float(np.finfo(dtype).eps)
    forcing = [tape.record(f"forcing[{n}, up, left]") for n in range(count) if forced]
    results = []
    for n, (value, rate) in enumerate(zip(state, rates, strict=True)):
        exchange = medium.diffusion[n] / dx**2
        if exchange:
            # Differences first, so that a uniform field stays exactly uniform.
            sides = cell(n, "i", "left") + cell(n, "i", "right")
            if stencil.dimensions == 2:
                sides = sides + (cell(n, "up") + cell(n, "down"))
            rate = rate + exchange * stencil.side * (sides - 2 * stencil.dimensions * value)
            if stencil.corner:
                above = cell(n, "up", "left") + cell(n, "up", "right")
                below = cell(n, "down", "left") + cell(n, "down", "right")
                rate = rate + exchange * stencil.corner * (above + below - 4 * value)
        if forced and gains is None:
            rate = rate + forcing[n]
        elif gains is not None:
            rate = sum((g * f for g, f in zip(gains[n], forcing, strict=True)), rate)
        if losses is None:
            new = value + dt * rate
            results.append(new + floor - floor if medium.rest[n] == 0 else new)
        else:
            results.append(value + rate / np.maximum(per_dt, losses[n] + exchange * stencil.centre))
    return tape, [tape.name(each) for each in results]
