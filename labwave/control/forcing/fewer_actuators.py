"""Forcing some species so that they behave as if all were forced."""

import math
from collections.abc import Sequence

import numpy as np
from scipy.ndimage import laplace

from labwave.arrays import Floats
from labwave.errors import InputError


class FewerActuators:
    """For FitzHugh-Nagumo forced on u alone: f_u − h, where h_t − D_v Δh + ε γ h = f_v.

    In general h is what the species without an actuator lack. They must enter the reactions
    linearly, so `jacobian`, ∂R_i/∂u_j as [i, j, n] along the wave, is constant in their columns.
    h is advanced in Euler steps of at most `dt`, which must be stable for the medium.
    """

    def __init__(
        self,
        actuated: Sequence[int],
        jacobian: Floats,
        diffusion: Floats,
        shape: tuple[int, ...],
        dx: float,
        dt: float,
        periodic: Sequence[bool] = (False, False),
    ) -> None:
        self._hidden = [n for n in range(len(diffusion)) if n not in actuated]
        columns = jacobian[:, self._hidden]
        if np.ptp(columns, axis=-1).max() > 1e-5 * np.abs(columns).max():
            raise InputError(
                "A species can go without an actuator only if the reactions are linear in it. "
                "Give every species one."
            )
        self._dt = dt
        self._effect = columns[..., 0]
        self._exchange = diffusion[self._hidden] / dx**2
        self._modes = ["wrap" if each else "nearest" for each in periodic]
        self._lack = np.zeros((len(self._hidden), *shape))

    def advance(self, forcing: Floats, duration: float) -> Floats:
        """What to hold for `duration` in place of `forcing` [species, *shape]."""
        own = self._effect[self._hidden]
        steps = max(math.ceil(duration / self._dt * (1 - 1e-9)), 1)
        lack, mean = self._lack, np.zeros_like(self._lack)
        for _ in range(steps):
            spread = [
                k * laplace(h, mode=self._modes) for k, h in zip(self._exchange, lack, strict=True)
            ]
            change = (
                (np.tensordot(own, lack, 1) + spread + forcing[self._hidden]) * duration / steps
            )
            mean += lack / steps
            lack += change
        reduced = forcing + np.tensordot(self._effect, mean, 1)
        reduced[self._hidden] = 0
        return np.asarray(reduced)
