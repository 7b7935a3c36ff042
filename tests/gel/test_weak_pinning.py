"""The three-variable gel, whose wave the light holds so loosely that every small error shows."""

import math
import runpy

import pytest
from support.manual import PROJECT

from labwave import Bench, Session
from labwave.rig.opening import open_rig
from labwave.simulators.bench.presets import light_limits
from labwave.simulators.scoring import Judge


@pytest.fixture
def first_day(monkeypatch):
    monkeypatch.syspath_prepend(PROJECT / "benchmarks")
    return runpy.run_path(PROJECT / "benchmarks" / "first_day.py")


def plain_gel(first_day, told=True, **flaws):
    values = first_day["PLAIN_GEL"] | {"rig": first_day["PLAIN_GEL"]["rig"] | flaws}
    return Bench.model_validate({k: v for k, v in values.items() if told or k != "light"})


def shaped(first_day, bench, out):
    judge = Judge((rig := open_rig(bench)).world, bench.light.background)
    with Session(bench, rig=rig, observer=judge) as session:
        summary = session.run(first_day["flower"](first_day["plain_wave"]().width_mm), out)
        return judge.score(summary), session.procedure.gel


@pytest.mark.slow
def test_a_gel_that_slows_is_measured_and_shaped_as_it_will_be(first_day, tmp_path):
    score, gel = shaped(
        first_day, plain_gel(first_day, False, slowing_per_hour=0.4), tmp_path / "a"
    )
    assert gel.drift.per_s == pytest.approx(math.log(0.6) / 3600, rel=0.15)
    assert score.true_error < 0.03


@pytest.mark.slow
def test_a_sudden_rise_of_light_is_not_taken_for_ageing(first_day, tmp_path):
    score, _ = shaped(first_day, plain_gel(first_day, False, overshoot=0.5), tmp_path / "run")
    assert abs(score.speed_error) < 0.015
    assert score.true_error < 0.03


@pytest.mark.slow
def test_an_obstacle_a_width_from_the_seed_is_found(first_day, tmp_path):
    _, values, _ = first_day["unknown_gel"](4097)
    world = (rig := open_rig(bench := Bench.model_validate(values))).world
    with Session(bench, rig=rig) as session:
        session.measure(first_day["flower"](0.8))
        assert session.procedure.gel.field.depth_mm(world.defects.obstacles_mm[1]) == 0


def test_a_pacemakers_wave_is_not_taken_for_a_gel_that_fires(first_day):
    bench = Bench.model_validate(first_day["unknown_gel"](4185)[1])
    firing, _ = light_limits((rig := open_rig(bench)).world.sample)
    with Session(bench, rig=rig) as session:
        assert firing < session.find_levels().light.min < 2 * firing


@pytest.mark.parametrize("seed", [4177, 4267, 4341, 4525])
def test_auto_exposure_misleads_neither_the_latency_nor_the_black_level(first_day, seed):
    values = first_day["unknown_gel"](seed)[1]
    with Session(Bench.model_validate(values)) as session:
        found = session.calibrate()
    assert found.latency_s >= values["rig"]["latency_s"]
    assert found.grey.light[0] == pytest.approx(values["rig"]["black_level"], abs=0.01)


@pytest.mark.slow
def test_a_wave_from_a_corner_is_not_put_down_to_a_pacemaker(first_day):
    with Session(Bench.model_validate(first_day["unknown_gel"](5083)[1])) as session:
        session.measure(first_day["flower"](0.8))
        (warning,) = (each for each in session.recorder.warnings if "Stray" in each)
    assert "from the rim" in warning


@pytest.mark.slow
def test_a_speck_that_fires_under_full_light_is_fenced_and_not_waited_for(first_day, tmp_path):
    score, gel = shaped(
        first_day, Bench.model_validate(first_day["unknown_gel"](6029)[1]), tmp_path / "run"
    )
    assert score.summary.status == "completed", score.summary.message
    assert gel.fences
