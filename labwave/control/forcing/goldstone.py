"""The paper's law carried over to a BZ gel, where light is the only actuator.

Everything is in the two-variable Oregonator's units: time in 1/(the catalyst's decay rate), and
length in √(D × that time).
"""

from dataclasses import dataclass

import numpy as np
from scipy.interpolate import CubicSpline
from scipy.optimize import brentq

from labwave.arrays import Floats
from labwave.errors import InputError
from labwave.shapes.coordinates import CurveCoordinates
from labwave.waves.plane_wave import PlaneWave


@dataclass(frozen=True)
class Oregonator:
    """u_t = Δu + [u − u² − (f v + φ)(u − q)/(u + q)]/ε, v_t = u − v; `phi` is the background."""

    epsilon: float
    f: float
    q: float
    phi: float

    def __post_init__(self) -> None:
        if not (min(self.epsilon, self.f, self.q, self.phi) > 0 and self.q < 0.05):
            raise InputError("The kinetics need epsilon, f and phi above 0, and q from 0 to 0.05.")

    def rate(self, u: Floats, v: Floats) -> Floats:
        """The activator's reaction term R, under the background light."""
        loss = (self.f * v + self.phi) * (u - self.q) / (u + self.q)
        return np.asarray((u - u * u - loss) / self.epsilon)

    @property
    def rest(self) -> float:
        """Both u and v at rest."""
        roots = np.roots(
            [-1, 1 - self.q - self.f, self.q * (1 + self.f) - self.phi, self.phi * self.q]
        )
        return float(roots[(np.abs(roots.imag) < 1e-12) & (roots.real > 0)].real.min())


def recover_activator(
    kinetics: Oregonator, distance: Floats, catalyst: Floats, speed: float
) -> PlaneWave:
    """The wave (U, V) behind a smooth catalyst profile that is 0 at rest and 1 at its peak.

    U = V − c V'. A camera does not give the height of V. It follows from the kinetics, since the
    activator's equation, times U − U(∞) and summed over the wave, gives ∫ (U − U(∞)) R = ∫ U'².
    """
    activator = catalyst - speed * CubicSpline(distance, catalyst)(distance, 1)
    # Below its value at rest U comes too near q for the law to divide by U − q.
    rest, shapes = kinetics.rest, np.maximum([activator, catalyst], 0)
    steepness = np.gradient(shapes[0], distance) ** 2

    def imbalance(height: float) -> float:
        terms = shapes[0] * kinetics.rate(*(rest + height * shapes)) - height * steepness
        return float(np.trapezoid(terms, distance))

    heights = np.linspace(0.3, 1.3, 21) / shapes[0].max()
    grows = [height for height in heights[:-1] if imbalance(height) > 0]
    if not grows or imbalance(heights[-1]) > 0:
        raise InputError(
            "These kinetics cannot make a wave with the measured profile and speed. "
            "Check them, and the units of time and length."
        )
    height = brentq(imbalance, grows[-1], heights[-1])
    return PlaneWave(distance, rest + height * shapes, speed, np.array([1.0, 0.0]))


def goldstone(
    kinetics: Oregonator, wave: PlaneWave, near: CurveCoordinates, lack: Floats
) -> Floats:
    """φ = φ₀ + f h − ε (c − c_n − κ) U' (U + q)/(U − q), where h is `lack`. It may be negative."""
    u = np.maximum(wave.value(near.distance)[0], kinetics.rest)
    push = (wave.speed - near.normal_speed - near.curvature) * wave.slope(near.distance)[0]
    activator = kinetics.epsilon * push * (u + kinetics.q) / (u - kinetics.q)
    return np.asarray(kinetics.phi + kinetics.f * lack - activator)


class GoldstoneLight:
    """The law step by step, held to the lamp's range of φ. It keeps h, and counts what it clips."""

    def __init__(
        self, kinetics: Oregonator, wave: PlaneWave, lowest: float, highest: float
    ) -> None:
        if not 0 <= lowest <= kinetics.phi <= highest:
            raise InputError(f"The range of light must hold the background, φ = {kinetics.phi:g}.")
        self._kinetics, self._wave, self._range = kinetics, wave, (lowest, highest)
        self._lack: Floats = np.zeros(())
        self._asked = self._clipped = 0.0

    @property
    def clipped_share(self) -> float:
        """Of all the change from the background that the law asked for, the share not given."""
        return self._clipped / self._asked if self._asked else 0.0

    def advance(self, near: CurveCoordinates, duration: float) -> Floats:
        """φ to hold for `duration`, in the shape of the points; `near` is for the middle of it."""
        wave, background = self._wave, self._kinetics.phi
        # h_t + h = (c − c_n) V'
        goal = near.spread((wave.speed - near.normal_speed) * wave.slope(near.distance)[1])
        middle = goal + (self._lack - goal) * np.exp(-duration / 2)
        self._lack = goal + (self._lack - goal) * np.exp(-duration)
        wanted = goldstone(self._kinetics, wave, near, middle.ravel()[near.index])
        given = np.clip(wanted, *self._range)
        self._asked += duration * float(np.abs(wanted - background).sum())
        self._clipped += duration * float(np.abs(wanted - given).sum())
        return near.spread(given, background)
