"""The paper's cases on coarse grids. benchmarks/paper_cases.py runs them in full."""

import numpy as np
import pytest

from labwave.errors import InputError
from labwave.shapes.target import Target
from labwave.simulators.media import Medium, oregonator, schloegl
from labwave.simulators.offline.case_file import load_simulation, paper_case
from labwave.simulators.offline.protocols import straight_front
from labwave.simulators.offline.record import run
from labwave.simulators.offline.settings import Control, Grid, Output
from labwave.simulators.offline.simulation import Simulation


def front(spacing, law):
    grid = {"spacing": spacing, "size": [70, 15]}
    changes = {"grid": grid, "control": {"law": law}, "output": {"frames": 5}}
    return run(load_simulation(paper_case("front"), **changes))


def small_flower(spacing, **control):
    changes = {
        "grid": {"spacing": spacing, "size": [80, 80]},
        "target": {"radius": 28, "amplitude": 15},
        "output": {"frames": 2},
    }
    return run(load_simulation(paper_case("flower"), 1.0, control=control, **changes))


def test_the_papers_law_leaves_the_front_behind():
    assert front(0.5, "none").final_error == pytest.approx(22, abs=0.4)
    record = front(0.5, "phase")
    assert record.final_error == pytest.approx(3.0, abs=0.1)
    assert record.last.offset < -2.5


def test_the_exact_law_converges_at_second_order():
    coarse, fine = (front(spacing, "phase-exact") for spacing in (0.5, 0.25))
    assert fine.final_error < 0.02
    assert coarse.final_error / fine.final_error == pytest.approx(4, rel=0.25)
    assert coarse.score / fine.score == pytest.approx(16, rel=0.5)


def test_the_flower_is_the_same_when_forced_on_u_alone():
    both, one = small_flower(0.5), small_flower(0.5, actuators=["u"])
    assert both.final_error < 0.03
    assert not one.last.drive.forcing[1].any()
    assert np.abs(one.last.fields[0] - both.last.fields[0]).max() < 0.01
    assert np.abs(one.last.fields[1] - both.last.fields[1]).max() > 0.3


@pytest.mark.parametrize("law", ["phase", "eikonal"])
def test_only_wall_control_brings_the_front_back(law):
    def boundary(walls):
        changes = {"grid": {"walls": walls, "spacing": 0.5}, "output": {"frames": 4}}
        return run(load_simulation(paper_case("boundary"), control={"law": law}, **changes))

    controlled = boundary("controlled")
    assert controlled.last.target.points[0, 0] == pytest.approx(37.825, abs=1e-3)
    assert controlled.final_error < 0.05
    assert boundary("no-flux").last.fields.min() > 0.5


def test_a_users_medium_coupling_and_clockwise_target():
    medium = Medium(
        species=("u", "v"),
        diffusion=(1.0, 2.0),
        rest=(0.0, 0.0),
        rates=lambda u, v: [u * (u - 0.3) * (1 - u) - 0.02 * v, u - v],
        gains=lambda u, v: [[1 + u * u, 0.5], [-v, 2]],
    )

    def oval(s, t):
        return 30 + np.column_stack(
            [(16 + t / 3) * np.cos(-2 * np.pi * s), 16 * np.sin(-2 * np.pi * s)]
        )

    grid, control = Grid(size=(60, 60), spacing=0.6), Control(law="eikonal-exact")
    record = run(Simulation(medium, Target(oval, 10, True), grid, control, Output(frames=2)))
    assert record.final_error < 0.03


@pytest.mark.parametrize("kernel", ["bump", "flat"])
def test_any_kernel_slows_a_front_as_asked(kernel):
    target = straight_front(lambda t: 25 + 0.26 * t, 0.25, 60)  # the free front gains 1.4
    control = Control(law="phase-general", kernels=[kernel])
    grid = Grid(size=(70,), spacing=0.25)
    assert run(Simulation(schloegl(), target, grid, control, Output(frames=2))).final_error < 0.15


def test_pinning_holds_a_front_within_2_percent_of_its_width():
    target, grid = straight_front(lambda t: 30, 0.25, 120), Grid(size=(60,), spacing=0.25)
    control = Control(pinning=0.08, start_offset=2)
    simulation = Simulation(schloegl(0.4), target, grid, control, Output(frames=2))
    assert run(simulation).final_error < 0.02 * simulation.wave.width()


def test_a_species_that_enters_nonlinearly_needs_its_actuator():
    target, grid = straight_front(lambda t: 30, 0.1, 1), Grid(size=(60,), spacing=0.1)
    with pytest.raises(InputError, match="linear"):
        Simulation(oregonator(), target, grid, Control(actuators=["v"]))


def test_a_function_that_crosses_itself_is_refused_with_time_and_place():
    def loop(s, t):
        angle = 2 * np.pi * s
        return 30 + (10 + 15 * t * np.cos(angle))[:, None] * np.column_stack(
            [np.cos(angle), np.sin(angle)]
        )

    with pytest.raises(InputError, match=r"t = 1 the target crosses .* \(30\.?\d?, 30\.?\d?\)"):
        Simulation(
            schloegl(),
            Target(loop, 1, True),
            Grid(size=(60, 60), spacing=1),
            output=Output(frames=1),
        )
