import subprocess
import sys

import numpy as np
import pytest
from scipy.integrate import solve_ivp

from labwave.errors import InputError
from labwave.simulators.media import (
    MEDIA,
    Medium,
    fitzhugh_nagumo,
    oregonator,
    oregonator3,
    schloegl,
)
from labwave.simulators.solver import BlowUpError, Solver, multirate
from labwave.simulators.solver.multirate import MultirateSolver

HEAT = Medium(species=("u",), diffusion=(1.0,), rest=(0.0,), rates=lambda u: [0])


def own_medium(rate=1.0):
    """Four species, and every kind of operation that the solver must be able to compile."""
    return Medium(
        species=("a", "b", "c", "d"),
        diffusion=(1.0, 0.0, 0.5, 2.0),
        rest=(0.0, 0.0, 1.0, 0.0),
        rates=lambda a, b, c, d: [
            rate * np.tanh(b) - a**3 + 2**-c,
            np.where((a > 0.5) & (b <= 0.7), 1, -b) + abs(d - 0.5) ** 1.5,
            np.exp(-a) / (1 + c * c) - np.clip(c, 0.2, 0.8),
            np.maximum(a, b) - d / 3 + np.zeros_like(a),
        ],
        gains=lambda a, b, c, d: [[1, a, 0, 0], [0, 1 + b * b, 0, 0], [d, 0, 2, 0], [0, 0, 0, 1]],
    )


def pulse(medium, dx, dt, start, end, length, species=1, height=0.9):
    """Speed and width at half height."""
    solver = Solver(medium, round(length / dx), dx, dt, dtype=np.float64)
    x = (np.arange(solver.shape[0]) + 0.5) * dx
    solver.state[0, x < 3] = height
    fronts = []
    for duration in (start, end - start):
        solver.advance(duration)
        seen = solver.state[species] - medium.rest[species]
        seen = seen / seen.max()
        first, *_, last = np.flatnonzero(seen > 0.5)
        fronts.append(np.interp(0.5, seen[[last + 1, last]], x[[last + 1, last]]))
    return (fronts[1] - fronts[0]) / (end - start), fronts[1] - x[first] + dx / 2


@pytest.mark.parametrize("name", MEDIA)
def test_rest_is_at_rest(name):
    medium = MEDIA[name]()
    assert medium.name == name
    assert np.abs(medium.reactions(medium.rest)).max() < 1e-10
    assert np.linalg.eigvals(medium.jacobian(medium.rest)).real.max() < 0
    count = len(medium.species)
    assert np.array_equal(medium.coupling(np.ones((count, 5)))[..., 3], np.eye(count))


@pytest.mark.parametrize(
    ("make", "phi", "speed", "width"),
    [
        (oregonator, 0.01, 10.13, 9.6),
        (oregonator, 0.035, 7.64, 7.1),
        (oregonator, 0.07, 5.30, 4.8),
        (oregonator3, 0.01, 4.274, 5.0),
        (oregonator3, 0.017, 3.565, 4.1),
        (oregonator3, 0.028, 2.712, 3.1),
    ],
)
def test_oregonators_converge_to_the_reference_waves(make, phi, speed, width):
    times = (20 / speed, 28 / speed)
    coarse, fine = (pulse(make(phi=phi), dx, dx**2 / 8, *times, 36) for dx in (0.12, 0.04))
    assert fine[0] == pytest.approx(speed, rel=0.006)
    assert fine[1] == pytest.approx(width, abs=0.12)
    assert abs(fine[0] - speed) < abs(coarse[0] - speed) / 3


def test_the_schloegl_front_nears_its_exact_speed_at_second_order():
    exact = (1 - 2 * 0.3) / np.sqrt(2)
    coarse, fine = (
        pulse(schloegl(), dx, dx**2 / 20, 60, 90, 50, species=0, height=1)[0] - exact
        for dx in (0.5, 0.25)
    )
    assert abs(fine) < 2e-3 * exact
    assert 3 < coarse / fine < 5


def test_the_fitzhugh_nagumo_pulse_has_the_reference_speed():
    speed, _ = pulse(fitzhugh_nagumo(), 0.1, 0.001, 20, 30, 55, species=0, height=2)
    assert speed == pytest.approx(1.16699, rel=3e-3)


@pytest.mark.parametrize(
    ("make", "shape", "options"),
    [
        (schloegl, (21,), {"walls": "periodic"}),
        (fitzhugh_nagumo, (7, 21), {"walls": ("periodic", "no-flux")}),
        (oregonator, (7, 21), {"isotropic": True}),
        (oregonator3, (7, 21), {"isotropic": True, "walls": ("no-flux", "periodic")}),
        (own_medium, (7, 21), {"dtype": np.float64}),
    ],
)
def test_the_kernel_agrees_with_its_twin(make, shape, options):
    medium, random = make(), np.random.default_rng(0)
    start, forcing = random.random((2, len(medium.species), *shape))
    held = {"light": 0.1 * random.random(shape)} if medium.light else {"forcing": forcing}
    kernel, twin = (Solver(medium, shape, 0.3, compiled=each, **options) for each in (True, False))
    for solver in (kernel, twin):
        solver.state = start
        solver.advance(25 * solver.dt, **held)
    assert np.abs(kernel.state - start).max() > 0.1
    np.testing.assert_allclose(kernel.state, twin.state, rtol=2e-5, atol=2e-6)


def test_forcing_enters_through_the_coupling():
    medium, forcing = own_medium(), np.array([0.3, -0.2, 0.1, 0.4])
    solver = Solver(medium, (2, 2), 1.0, 1e-4, dtype=np.float64)
    solver.advance(0.3, forcing=forcing[:, None, None])
    exact = solve_ivp(
        lambda _, u: medium.reactions(u) + medium.coupling(u) @ forcing,
        (0, 0.3),
        medium.rest,
        rtol=1e-9,
    )
    np.testing.assert_allclose(solver.state[:, 0, 0], exact.y[:, -1], atol=1e-4)


@pytest.mark.parametrize("isotropic", [False, True])
@pytest.mark.parametrize("periodic_axis", [0, 1])
def test_a_mode_that_fits_the_walls_decays_at_its_exact_rate(isotropic, periodic_axis):
    angle = (np.arange(40) + 0.5) * np.pi / 40
    mode = np.outer(np.sin(2 * angle), np.cos(angle))
    walls = ("periodic", "no-flux")
    if periodic_axis:
        mode, walls = mode.T, walls[::-1]
    solver = Solver(HEAT, mode.shape, np.pi / 40, walls=walls, isotropic=isotropic)
    solver.state[0] = mode
    solver.advance(0.2)
    np.testing.assert_allclose(solver.state[0], mode * np.exp(-5 * 0.2), atol=1.5e-3)


@pytest.mark.parametrize("isotropic", [False, True])
def test_wall_flux_holds_a_field_that_has_that_flux(isotropic):
    y, x = (np.mgrid[:12, :20] + 0.5) * 0.1
    solver = Solver(HEAT, x.shape, 0.1, isotropic=isotropic)
    solver.state[0] = harmonic = x * y + 2 * x
    flux = {"left": -y.T[:1] - 2, "right": y.T[:1] + 2, "top": -x[:1], "bottom": x[:1]}
    solver.advance(1.0, wall_flux=flux)
    np.testing.assert_allclose(solver.state[0], harmonic, atol=1e-4)
    solver.advance(5.0)
    np.testing.assert_allclose(solver.state[0], harmonic.mean(), atol=2e-3)


@pytest.mark.parametrize("make", [oregonator, oregonator3])
def test_oregonators_stay_positive_at_a_long_step(make):
    solver = Solver(make(), (20, 20), 0.3, 0.005, isotropic=True)
    solver.state[:2] = np.random.default_rng(1).random((2, 20, 20)) ** 6
    for _ in range(200):
        solver.advance(solver.dt, light=0.1)
        assert solver.state.min() > 0


def test_a_blow_up_is_reported_and_the_solvers_own_step_avoids_it():
    reckless, careful = (Solver(schloegl(), 30, 0.3, dt) for dt in (0.02, None))
    reckless.state[0, :5] = careful.state[0, :5] = 40
    with pytest.raises(BlowUpError, match="time step below"):
        reckless.advance(1)
    careful.advance(1)
    assert careful.state.max() < 1.5


@pytest.mark.parametrize(
    ("attempt", "words"),
    [
        (lambda: Solver(HEAT, (3, 3, 3), 1), "shape"),
        (lambda: Solver(HEAT, 9, 0), "dx"),
        (lambda: Solver(HEAT, 9, 1, walls="open"), "no-flux"),
        (lambda: Solver(HEAT, 9, 1).advance(-1), "duration"),
        (lambda: Solver(HEAT, 9, 1).advance(1, light=0.1), "does not feel light"),
        (lambda: Solver(HEAT, 9, 1).advance(1, forcing=np.ones(9)), "needs the shape"),
        (lambda: Solver(HEAT, 9, 1).advance(1, wall_flux={"rigth": 1}), "mean 'right'"),
        (lambda: Solver(HEAT, 9, 1, walls="periodic").advance(1, wall_flux={"left": 1}), "wall"),
        (lambda: Medium(("u", "v"), (1,), (0, 0), lambda u, v: [u, v]), "diffusion"),
        (lambda: Medium(("u", "v"), (1, 1), (0, 0), lambda u, v: [u]), "list of 2"),
        (lambda: Medium(("u", "v"), (1, 1), (0, 0), lambda u: [u, u]), "one argument for each"),
        (lambda: Medium(("u",), (1,), (0,), lambda u: [u if u > 0 else 0]), "np.where"),
        (
            lambda: Solver(Medium(("u",), (1,), (0,), lambda u: [np.mean(u)]), 9, 1).advance(1),
            "cell",
        ),
        (lambda: oregonator(epsilon=-1), "epsilon"),
    ],
)
def test_bad_input_is_explained(attempt, words):
    with pytest.raises(InputError, match=words):
        attempt()


def test_another_process_with_other_parameters_compiles_nothing():
    Solver(schloegl(a=0.3), 9, 0.3).advance(1)
    script = """
from labwave.simulators.media import schloegl
from labwave.simulators.solver import Solver
solver = Solver(schloegl(a=0.21), 33, 0.17)
solver.advance(1)
stats = solver._kernels[False].sweep.stats
print(len(stats.cache_hits), len(stats.cache_misses))
"""
    done = subprocess.run(
        [sys.executable, "-c", script], capture_output=True, text=True, check=True
    )
    assert done.stdout.split() == ["1", "0"]


def ring_solver(make, dx, dt, quiet_below):
    solver = MultirateSolver(make(), (90, 101), dx, dt, quiet_below)
    solver.state[0][np.hypot(*np.mgrid[:90, :101]) < 12] = 0.9
    return solver


@pytest.mark.parametrize(
    ("make", "dx", "dt", "until"), [(oregonator, 0.2, 0.002, 1.8), (oregonator3, 0.32, 0.004, 5)]
)
def test_long_steps_in_quiet_cells_leave_the_wave_as_it_was(make, dx, dt, until):
    light = make().light * np.linspace(0.6, 1.4, 101, dtype=np.float32) * np.ones((90, 1), "f4")
    plain = Solver(make(), (90, 101), dx, dt, isotropic=True)
    quick = ring_solver(make, dx, dt, 0.004)
    plain.state = quick.state
    plain.advance(until, light)
    quick.expose(until, light)
    assert plain.state[1].max() > 0.15
    assert np.abs(quick.present()[1] - plain.state[1]).max() < 0.01 * plain.state[1].max()


def test_looking_often_changes_nothing():
    watched, alone = (ring_solver(oregonator, 0.2, 0.002, 0.004) for _ in range(2))
    light = np.full((90, 101), 0.04, np.float32)
    for time in np.linspace(0, 0.5, 337):
        watched.expose(time, light)
        watched.present()
    alone.expose(0.5, light)
    assert np.array_equal(watched.present(), alone.present())


def test_flashes_shorter_than_a_step_act_by_their_dose():
    flashed, steady = (ring_solver(oregonator, 0.2, 0.002, 0.004) for _ in range(2))
    bright = np.full((90, 101), 0.1, np.float32)
    for time in np.arange(500) * 0.001:
        flashed.expose(time + 0.0003, bright)
        flashed.expose(time + 0.001, 0.01)
    steady.expose(0.5, 0.3 * 0.1 + 0.7 * 0.01)
    np.testing.assert_allclose(flashed.present()[1], steady.present()[1], atol=1e-5)


def test_runs_cover_each_cell_once_and_their_copy_covers_their_neighbours():
    groups = np.random.default_rng(3).random((9, 6)) < 0.2
    marked = np.repeat(groups, multirate.GROUP, axis=1)[:, :43]
    busy, quiet = multirate.split_into_runs(groups, 43)
    for runs, expected in ((busy, marked), (quiet, ~marked)):
        visits = np.zeros((9, 43), int)
        for row, first, end in runs:
            visits[row, first:end] += 1
        assert np.array_equal(visits, expected)
    copy = np.zeros((1, 11, 45), np.float32)
    multirate.copy_round(busy, np.ones_like(copy), copy)
    windows = np.lib.stride_tricks.sliding_window_view(np.pad(marked, 2), (3, 3))
    assert np.array_equal(copy[0], windows.any(axis=(2, 3)))
