"""The light-sensitive BZ reaction in a gel: activator u, fixed catalyst v and bromide w.

Light makes bromide at the rate φ, which slows the wave.
"""

from typing import Any

import numpy as np

from labwave.errors import InputError

from .medium import Medium


def oregonator(
    epsilon: float = 0.02, f: float = 1.4, q: float = 0.002, phi: float = 0.035
) -> Medium:
    """Two variables. With these kinetics, waves travel for φ from 0.008 to 0.08."""
    parameters = _checked("oregonator", epsilon=epsilon, f=f, q=q, phi=phi)

    def rates(u: Any, v: Any, phi: Any) -> list[Any]:
        bromide = (f * v + phi) / (u + q)
        return [(u - u * u - bromide * (u - q)) / epsilon, u - v]

    def losses(u: Any, v: Any, phi: Any) -> list[Any]:
        bromide = (f * v + phi) / (u + q)
        return [(u + bromide) / epsilon, 1]

    at_rest = _rest(f, q, phi)
    return Medium(
        name="oregonator",
        species=("u", "v"),
        diffusion=(1.0, 0.0),
        rest=(at_rest, at_rest),
        rates=rates,
        losses=losses,
        light=phi,
        max_dt=epsilon / 40,
        parameters=parameters,
    )


def oregonator3(
    epsilon: float = 1 / 14,
    epsilon_prime: float = 1 / 720,
    f: float = 1.16,
    q: float = 0.002,
    phi: float = 0.017,
    diffusion_w: float = 1.12,
) -> Medium:
    """Three variables. With these kinetics, waves travel for φ from 0.009 to 0.028."""
    parameters = _checked(
        "oregonator3",
        epsilon=epsilon,
        epsilon_prime=epsilon_prime,
        f=f,
        q=q,
        phi=phi,
        diffusion_w=diffusion_w,
    )

    def rates(u: Any, v: Any, w: Any, phi: Any) -> list[Any]:
        return [
            (u - u * u + w * (q - u)) / epsilon,
            u - v,
            (f * v + phi - w * (q + u)) / epsilon_prime,
        ]

    def losses(u: Any, v: Any, w: Any, phi: Any) -> list[Any]:
        return [(u + w) / epsilon, 1, (q + u) / epsilon_prime]

    at_rest = _rest(f, q, phi)
    return Medium(
        name="oregonator3",
        species=("u", "v", "w"),
        diffusion=(1.0, 0.0, diffusion_w),
        rest=(at_rest, at_rest, (f * at_rest + phi) / (q + at_rest)),
        rates=rates,
        losses=losses,
        light=phi,
        max_dt=epsilon / 70,
        parameters=parameters,
    )


def _rest(f: float, q: float, phi: float) -> float:
    """The lowest positive root of (u - u²)(u + q) = (f u + φ)(u - q). Both models share it."""
    roots = np.roots([-1, 1 - q - f, q + f * q - phi, phi * q])
    real = roots[np.abs(roots.imag) < 1e-12].real
    return float(real[real > 0].min())


def _checked(name: str, **parameters: float) -> dict[str, float]:
    for key, value in parameters.items():
        may_be_zero = key in ("phi", "diffusion_w")
        if not (0 < value < np.inf or (may_be_zero and value == 0)):
            raise InputError(f"{name}: {key} must be a positive number, not {value}.")
    return parameters
