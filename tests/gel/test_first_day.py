"""Gels about which labwave is told nothing, or something wrong. The truth is the simulator's."""

import json
import shutil

import numpy as np
import pytest
import tifffile
from support.toy_rig import toy_bench, toy_experiment, untold

from labwave import Observer, Session, load_bench, load_experiment, open_run
from labwave.errors import InputError
from labwave.experiment.replay import replay_run
from labwave.rig.opening import open_rig
from labwave.settings.demo import example
from labwave.simulators.bench.plane_wave import LAUNCH_LEVEL
from labwave.simulators.bench.presets import light_limits
from labwave.simulators.scoring import Judge, scored_run

BENCH_FILE = """\
format = 1  # a comment that must stay
[rig]
driver = "simulated-gel"
mm_per_px = 0.08
camera_shape = [176, 192]
projector_shape = [120, 160]
full_light_phi = 0.25
[optics]
mm_per_px = 0.08
"""
FLOWER = 'format = 1\n[target]\nshape = "flower"\npetals = 4\namplitude_mm = 0.4\nduration_s = 50\n'
WIDE = {"camera_shape": [176, 192]}


def test_the_command_finds_reports_and_saves_the_levels(labwave, tmp_path):
    (tmp_path / "bench.toml").write_text(BENCH_FILE)
    (tmp_path / "flower.toml").write_text(FLOWER)
    done = labwave(
        *["run", "flower.toml", "--bench", "bench.toml", "--out", "run", "--save-levels", "--json"]
    )
    result, bench = json.loads(done.stdout), load_bench(tmp_path / "bench.toml")
    assert result["final_error_mm"] < 0.03 * result["width_mm"], result["message"]
    (firing, dying), light = light_limits(open_rig(bench).world.sample), result["light"]
    assert firing < light["min"] < light["max"] / 4 and 0.6 * dying < light["max"] < dying
    assert (bench.light.background, bench.timing.step_s) == (light["background"], result["step_s"])
    assert "a comment that must stay" in (tmp_path / "bench.toml").read_text()
    assert result["bench_time_s"] < 45 * result["width_mm"] / result["speed_mm_per_s"]
    assert "of measuring left" in done.stderr
    run = open_run(tmp_path / "run")
    assert len(run.frames.of_phase("control")) == result["steps"]
    assert len(run.frames) < result["steps"] + 80
    assert np.array_equal(
        tifffile.imread(tmp_path / "run/frames/00000000.tif")[0], run.frames[0][0]
    )
    assert replay_run(run).verified


def test_some_levels_without_the_rest_are_refused(tmp_path):
    (tmp_path / "bench.toml").write_text(BENCH_FILE + "[light]\nbackground = 0.3\n")
    with pytest.raises(InputError, match=r"min is missing.*leave all three out"):
        load_bench(tmp_path / "bench.toml")


def test_levels_for_a_weaker_projector_are_replaced(tmp_path):
    score = scored_run(toy_bench(**WIDE, full_light_phi=0.3), toy_experiment(), tmp_path / "run")
    assert score.true_error < 0.03, score.summary.message
    assert "In their place: light.background = 0.1" in " ".join(score.summary.warnings)


def test_a_weak_projector_is_named_early_with_a_factor_and_a_picture(tmp_path):
    score = scored_run(untold(full_light_phi=0.008), toy_experiment(), tmp_path / "run")
    assert "power by a factor of" in score.summary.message
    assert score.clock_s < 20 * 23
    assert (tmp_path / "run/camera.png").stat().st_size > 1000


def test_a_pacemaker_is_fenced_where_it_is(tmp_path):
    bench = toy_bench(camera_shape=[208, 224], pacemakers=1)
    score = scored_run(bench, toy_experiment(), tmp_path / "run")
    assert score.true_error < 0.03, score.summary.message
    (warning,) = (each for each in score.summary.warnings if "Stray" in each)
    said_mm = [float(each.split()[0]) for each in warning.split("= ")[1:]]
    assert said_mm == pytest.approx(open_rig(bench).world.defects.pacemakers_mm[0], abs=0.3)


class Hand(Judge):
    """Touches the gel a little off its centre whenever it is asked to."""

    touches = 0

    def prompt(self, text):
        self.due_s = self._world.now_s() + 15 if text else None

    def frame(self, frame, frames_saved):
        if getattr(self, "due_s", None) and frame.time_s > self.due_s:
            geometry, self.due_s, self.touches = self._world.geometry, None, self.touches + 1
            away_mm = np.linalg.norm(geometry.cells_mm() - geometry.centre_mm - 0.2, axis=-1)
            self._world._solver.excite(away_mm < 0.4, LAUNCH_LEVEL)


def test_a_gel_that_the_dark_does_not_fire_is_shaped_on_waves_started_by_hand(tmp_path):
    bench = toy_bench(**WIDE, black_level=0.13, light={"min": 0.15})
    hand = Hand((rig := open_rig(bench)).world, 0.35)
    with Session(bench, rig=rig, observer=hand) as session:
        score = hand.score(session.run(toy_experiment(), tmp_path / "run"))
    assert score.true_error < 0.05, score.summary.message
    assert 4 <= hand.touches <= 5


def test_a_stopped_run_is_resumed_from_its_folder(tmp_path):
    class Stopper(Observer):
        def phase(self, name):
            if name == "delay":
                session.stop.set()

    with Session(untold(**WIDE), observer=Stopper()) as session:
        assert session.run(toy_experiment(), tmp_path / "first").status == "stopped"
    experiment = toy_experiment(wave={"file": tmp_path / "first"})
    score = scored_run(untold(**WIDE), experiment, tmp_path / "second")
    assert score.true_error < 0.03, score.summary.message
    phases = set(open_run(tmp_path / "second").frames.phase)
    assert "delay" in phases and not {"levels", "free", "light"} & phases


@pytest.mark.slow
@pytest.mark.parametrize(
    "flaws",
    [
        {"camera_gamma": 2.2, "jpeg_quality": 85},
        {"rolling_bands": 0.03, "shake_px": 0.2, "flicker": 0.01},
        {"auto_exposure": True, "camera_gamma": 2.2, "latency_s": 0.1, "exposure_s": 0.1},
        {"obstacles": 2, "obstacle_radius_mm": 0.4, "glare": 3.0, "dish": 0.98},
        {"dish": 0.9, "auto_exposure": True, "full_light_phi": 0.3},
        {"contrast": 0.07, "jpeg_quality": 85, "full_light_phi": 0.6},
        {"dark_surround": True, "coverage": 0.97},
        {"light_lag_s": 3.0, "overshoot": 0.5, "light_activation": 0.1},
    ],
    ids=lambda flaws: next(iter(flaws)),
)
def test_a_flawed_bench_needs_only_its_scale(tmp_path, flaws):
    bench = untold(camera_shape=[224, 240], **flaws)
    score = scored_run(bench, toy_experiment(duration_s="auto"), tmp_path / "run")
    assert score.true_error < 0.03, score.summary.message
    assert abs(score.speed_error) < 0.03


@pytest.mark.slow
@pytest.mark.parametrize(
    "flaws", [{}, {"contrast": 0.07, "full_light_phi": 0.6}], ids=["clear", "faint"]
)
def test_a_drawing_needs_no_levels(tmp_path, flaws):
    experiment = load_experiment(shutil.copy(example("word.toml"), tmp_path))
    score = scored_run(untold(camera_shape=[224, 240], **flaws), experiment, tmp_path / "run")
    assert score.true_error < 0.05, score.summary.message
