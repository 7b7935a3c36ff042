"""Least squares for a wave that passes a set of cells.

    value[cell, step] = level[cell] + gain[cell] U(ξ[cell, step]) + lighting[cell] · flicker[step]

U is a spline of any shape. The level takes up the still scene, the gain takes up uneven light
and dust, and the flicker takes up the lamp. Gain and flicker are held as close to 1 and 0 as the
data allow, so that they cost no precision where they are absent.
"""

from typing import Any, Literal, TypeAlias

import numpy as np
from numpy.typing import NDArray
from scipy import linalg

from labwave.arrays import Floats
from labwave.compiled import compiled

Lamp: TypeAlias = Literal["steady", "even", "textured"]

_SMOOTHING = 0.02
_MOST_SMOOTHING_PASSES = 12
_LEAST_NOISE = 1e-5  # of the values' variance: keeps perfect data from dividing by zero


class WaveModel:
    """Each call of `improve` refits everything about the previous answer.

    The spline spans ξ from -`reach` to `reach` in knots `spacing` apart, and is level beyond.
    The `lamp` is steady, flickers evenly, or flickers more in the brighter cells.
    """

    def __init__(
        self, values: Floats, reach: float, spacing: float, lamp: Lamp = "textured"
    ) -> None:
        level = values.mean(axis=1, dtype=float)
        self.unit = float(np.std(values - level[:, None])) or 1.0
        self.values = (values - level[:, None]) / self.unit
        pattern = (level - level.mean()) / (level.std() or 1.0)
        self.lighting = np.column_stack(
            [np.full(len(level), float(lamp != "steady")), pattern * (lamp == "textured")]
        )
        self.spacing = spacing
        self._half = int(np.ceil(reach / spacing))
        self.knots = np.zeros(2 * self._half + 4)
        self.gain = np.ones(len(level))
        self.weight = np.ones(len(level))
        self.residual = self.values
        self.noise = 0.3
        self.freedom = float(values.size)
        self._gain_variance = 0.05
        self._flicker_variance = np.array([0.3, 0.01])
        bends = np.diff(np.eye(len(self.knots)), 2, axis=0)
        slopes = np.diff(np.eye(len(self.knots)), axis=0)
        self._roughness = _SMOOTHING * (bends.T @ bends + 0.1 * slopes.T @ slopes)

    def profile(self, xi: Floats) -> tuple[Floats, Floats]:
        """U and its slope, in the units of the values given."""
        columns, basis, slopes = self._basis(xi)
        near = self.knots[columns] * self.unit
        return np.sum(near * basis, axis=-1), np.sum(near * slopes, axis=-1)

    def improve(self, xi: Floats, xi_slopes: Floats, taper: Floats) -> tuple[Floats, Floats]:
        """Return the changes that the parameters of ξ need, and their variances.

        `xi_slopes[cell, step, parameter]` is the derivative of ξ; `taper` weighs the cells.
        """
        cells, steps, free = xi_slopes.shape
        first_free = len(self.knots)
        first_flicker = first_free + free
        size = first_flicker + 2 * steps
        columns = np.empty((cells, steps, 7 + free), dtype=np.int64)
        entries = np.empty(columns.shape)
        columns[..., :4], basis, slopes = self._basis(xi)
        near = self.knots[columns[..., :4]]
        wave = np.einsum("csk,csk->cs", near, basis)
        wave -= wave.mean(axis=1, keepdims=True)
        calm = self._denoised(columns[..., 1]) if free else self.knots
        slope = np.einsum("csk,csk->cs", calm[columns[..., :4]], slopes) * self.gain[:, None]
        entries[..., :4] = basis * self.gain[:, None, None]
        columns[..., 4:-3], entries[..., 4:-3] = first_free + np.arange(free), xi_slopes
        entries[..., 4:-3] *= slope[..., None]
        columns[..., -3:-1] = first_flicker + np.arange(2 * steps).reshape(steps, 2)
        entries[..., -3:-1] = self.lighting[:, None]
        # The last column is the data, shifted so that the unknown of each cell is gain - 1.
        columns[..., -1], entries[..., -1] = size, self.values + (self.gain - 1)[:, None] * wave
        weight = self.weight * taper
        gram, sums, moments = normal_equations(columns, entries, wave, weight, size + 1)

        # Level and gain belong to one cell each, and are eliminated.
        power = weight * np.sum(wave**2, axis=1)
        stiffness = power + self.noise / self._gain_variance
        local = np.vstack(
            [
                sums * np.sqrt(weight / steps)[:, None],
                moments * (weight / np.sqrt(stiffness))[:, None],
            ]
        )
        gram -= local.T @ local
        prior = np.r_[
            np.full(first_flicker, 1e-7), np.tile(self.noise / self._flicker_variance, steps)
        ]
        system = gram[:-1, :-1] + np.diag(prior)
        system[:first_free, :first_free] += self._roughness * min(1.0, 10 * self.noise)
        factor = linalg.cho_factor(system, check_finite=False)
        solution = linalg.cho_solve(
            factor,
            np.column_stack([gram[:-1, -1], np.eye(size, free, -first_free)]),
            check_finite=False,
        )
        unknowns = np.append(solution[:, 0], -1.0)

        self.knots = unknowns[:first_free]
        self.gain = 1 - weight * (moments @ unknowns) / stiffness
        left = (
            -np.einsum("csk,csk->cs", entries, unknowns[columns]) - (self.gain - 1)[:, None] * wave
        )
        self.residual = left - left.mean(axis=1, keepdims=True)
        flicker = unknowns[first_flicker:-1].reshape(steps, 2)
        self._learn_variances(weight, power / stiffness, flicker, float(np.ptp(xi)))
        variances = np.diag(solution[first_free:first_flicker, 1:]) * self.noise
        return unknowns[first_free:first_flicker], variances

    def distrust_misfits(self) -> None:
        """Weigh down cells that hold something else: another wave, a bubble, a caption."""
        misfit = np.mean(self.residual**2, axis=1) + _LEAST_NOISE
        usual = max(float(np.quantile(misfit, 0.4)), 1e-3)
        self.weight = 1 / np.maximum(1, misfit / (2 * usual)) ** 2

    def _denoised(self, nearest_knots: NDArray[np.int64]) -> Floats:
        """The knots, smoothed as far as the noise accounts for.

        Noise in the profile's slope would pass for knowledge of the speed, and pin the fit.
        """
        counts = np.bincount(nearest_knots.ravel(), minlength=len(self.knots))
        allowed = 2 * self.noise * np.count_nonzero(counts)
        calm = self.knots
        for _ in range(_MOST_SMOOTHING_PASSES):
            calmer = np.convolve(np.r_[calm[0], calm, calm[-1]], (0.25, 0.5, 0.25), "valid")
            if counts @ np.convolve(self.knots - calmer, _CUBIC[0, :3], "same") ** 2 > allowed:
                break
            calm = calmer
        return calm

    def _learn_variances(
        self, weight: Floats, gain_freedom: Floats, flicker: Floats, span: float
    ) -> None:
        """MacKay's update: each variance is a sum of squares over the freedom that it used."""
        steps = len(flicker)
        seen = weight @ self.lighting**2
        flicker_freedom = steps * seen / (seen + self.noise / self._flicker_variance)
        spline_freedom = min(span / self.spacing, len(self.knots))
        used = gain_freedom.sum() + flicker_freedom.sum() + spline_freedom
        self.freedom = max(weight.sum() * (steps - 1) - used, 1.0)
        squares = float(weight @ np.sum(self.residual**2, axis=1))
        self.noise = float(np.clip(squares / self.freedom, _LEAST_NOISE, 1.0))
        if gain_freedom.any():
            spread = np.sum((self.gain - 1) ** 2) / (gain_freedom.sum() + 1e-9)
            self._gain_variance = float(np.clip(spread, 1e-4, 0.25))
        learnt = np.sum(flicker**2, axis=0) / (flicker_freedom + 1e-9)
        self._flicker_variance = np.maximum(learnt, 1e-4 * self.noise)

    def _basis(self, xi: Floats) -> tuple[NDArray[np.int64], Floats, Floats]:
        """The four cubic B-splines that touch each ξ: their numbers, values and slopes."""
        place = np.clip(xi / self.spacing + self._half, 0, 2 * self._half)
        first = place.astype(np.int64)
        u = place - first
        powers = np.stack([np.ones_like(u), u, u * u, u * u * u], axis=-1).reshape(-1, 4)
        basis = (powers @ _CUBIC).reshape(*u.shape, 4)
        slopes = (powers[:, :3] @ (_CUBIC_SLOPE / self.spacing)).reshape(*u.shape, 4)
        slopes[(place == 0) | (place == 2 * self._half)] = 0
        return first[..., None] + np.arange(4), basis, slopes


_CUBIC = np.array([[1, 4, 1, 0], [-3, 0, 3, 0], [3, -6, 3, 0], [-1, 3, -3, 1]]) / 6
_CUBIC_SLOPE = _CUBIC[1:] * np.array([[1], [2], [3]])


@compiled
def normal_equations(
    columns: NDArray[Any], entries: Floats, wave: Floats, weight: Floats, size: int
) -> tuple[Floats, Floats, Floats]:
    """For a sparse design A: the weighted AᵀA, and each cell's sums of A and of `wave` A."""
    cells, steps, filled = columns.shape
    gram = np.zeros((size, size))
    sums = np.zeros((cells, size))
    moments = np.zeros((cells, size))
    for cell in range(cells):
        for step in range(steps):
            for i in range(filled):
                column, entry = columns[cell, step, i], entries[cell, step, i]
                sums[cell, column] += entry
                moments[cell, column] += entry * wave[cell, step]
                entry *= weight[cell]
                gram[column, column] += entry * entries[cell, step, i] / 2
                for j in range(i + 1, filled):
                    gram[column, columns[cell, step, j]] += entry * entries[cell, step, j]
    return gram + gram.T, sums, moments
