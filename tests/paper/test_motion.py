import numpy as np
import pytest
from scipy.integrate import solve_ivp

from labwave.control.forcing.kernels import pinning
from labwave.shapes.coordinates import grid_points
from labwave.shapes.curve import Curve
from labwave.shapes.outlines import circle
from labwave.simulators.media import fitzhugh_nagumo, schloegl
from labwave.simulators.offline.free_wave import free_wave
from labwave.simulators.offline.protocols import straight_front
from labwave.simulators.offline.settings import Control, Grid, Output
from labwave.simulators.offline.simulation import Simulation
from labwave.simulators.offline.tracking import offsets
from labwave.simulators.offline.wrong_start import wrong_start
from labwave.simulators.solver import Solver
from labwave.waves.motion import predict_curve, predict_graph, ring_radius
from labwave.waves.stability import drift_rate, stable_offsets

SCHLOEGL, FHN = schloegl(), fitzhugh_nagumo()


@pytest.mark.parametrize(
    ("start", "speed"), [(5000, 1.2), (3, 1), (1.2, 1), (9, 0), (9, -1), (5000, -1)]
)
def test_the_exact_ring_radius_solves_its_equation(start, speed):
    solved = solve_ivp(lambda t, r: speed - 1.3 / r, (0, 1.5), [start], rtol=1e-10, atol=1e-10)
    assert ring_radius(start, speed, 1.3, solved.t) == pytest.approx(solved.y[0], rel=1e-6)


def test_a_small_ring_collapses():
    assert ring_radius(1.0, 1.0, 1.3, 50.0) == 0


def test_a_free_ring_follows_the_exact_radius():
    wave = free_wave(FHN)
    ring = predict_curve(wave, circle(5, samples=60), [0, 10])[-1]
    exact = float(ring_radius(5, wave.speed, wave.alpha, 10))
    assert np.hypot(*ring.points.T) == pytest.approx(exact, rel=1e-4)


def simulated(medium, distance, spacing, duration, forcing):
    solver = Solver(medium, distance.shape, spacing, dtype=np.float64)
    solver.state = free_wave(medium).value(distance)
    for time in np.arange(0.125, duration, 0.25):
        solver.advance(0.25, forcing=forcing(time))
    return solver.state[0]


def test_both_equations_predict_a_front_in_an_uneven_medium():
    def forcing(points, time):
        return 0.003 * np.cos(np.pi * points[None, ..., 1] / 20)

    wave, grid, y = free_wave(SCHLOEGL), grid_points((80, 200), 0.25), np.arange(0.5, 20)
    field = simulated(SCHLOEGL, grid[..., 0] - 15, 0.25, 50, lambda t: forcing(grid, t))
    graph = predict_graph(wave, y, 15 + 0 * y, [0, 50], forcing)[-1]
    line = Curve(np.column_stack([np.full(21, 15.0), np.arange(21.0)]), False)
    curve = predict_curve(wave, line, [0, 50], forcing)[-1]
    assert np.ptp(graph) > 0.7
    for predicted in (Curve(np.column_stack([graph, y]), False), curve):
        assert np.abs(offsets(field, 0.25, predicted, wave)[0]).max() < 0.1 * np.ptp(graph)


def test_the_eikonal_equation_predicts_a_forced_pulse_with_a_coupling():
    def forcing(points, time):
        x, y = np.moveaxis(points, -1, 0)
        band = np.exp(-((np.hypot(x, y) - 32 - 1.13 * time) ** 2) / 4)
        return np.multiply.outer([0.01, 0], band * np.cos(2 * np.arctan2(y, x)))

    def doubled(state):
        return 2 * FHN.coupling(state)

    wave, grid = free_wave(FHN), grid_points((300, 300), 0.2)
    field = simulated(
        FHN, np.linalg.norm(grid, axis=-1) - 30, 0.2, 15, lambda t: 2 * forcing(grid, t)
    )
    ring = predict_curve(wave, circle(30, samples=80), [0, 15], forcing, doubled)[-1]
    missed = offsets(field, 0.2, ring, wave)[0]
    assert np.ptp(np.hypot(*ring.points.T)) > 0.4
    assert np.ptp(missed) < 0.25 * np.ptp(np.hypot(*ring.points.T))
    assert np.abs(missed).max() < 0.3


@pytest.mark.parametrize(("speed", "verdict"), [(0.0, "unstable"), (0.7, "stable")])
def test_a_wrong_start_grows_or_shrinks_at_the_exact_rate(speed, verdict):
    medium, grid = schloegl(0.1), Grid(size=(70,), spacing=0.25)
    wave = free_wave(medium)
    targets = [straight_front(lambda t: 30 + speed * t, 0.25, time) for time in (8, 14)]
    early, trial = (
        wrong_start(Simulation(medium, target, grid, Control(), Output(frames=2)))
        for target in targets
    )
    smallest = np.abs(trial.start) < 0.2
    rate = np.log(np.ptp(trial.end[0, smallest]) / np.ptp(early.end[0, smallest])) / 6
    assert drift_rate(wave, 0) == pytest.approx(0.08)
    assert rate == pytest.approx(drift_rate(wave, speed), abs=0.005)
    assert trial.verdict == verdict
    assert (trial.shrinking[1] > 0) == (stable_offsets(wave, speed)[1] > 0) == (speed > 0)


def test_pinning_makes_a_held_front_stable():
    wave = free_wave(SCHLOEGL)
    assert stable_offsets(wave, 0) == (0, 0)
    low, high = stable_offsets(wave, 0, pinning(wave, 0.1))
    assert low < -1 < 1 < high
