"""Frames of a gel whose background is too dim for the camera."""

import numpy as np
import pytest
from support.toy_rig import toy_bench, toy_experiment, untold

from labwave import Session, load_bench, open_run, write_levels
from labwave.errors import InputError
from labwave.experiment.replay import replay_run
from labwave.rig.opening import open_rig
from labwave.settings.bench import Light
from labwave.settings.levels import FoundLevels
from labwave.simulators.bench import truth
from labwave.simulators.scoring import scored_run

BENCH_FILE = 'format = 1\n[rig]\ndriver = "simulated-gel"\n[optics]\nmm_per_px = 0.03\n[light]\n'
LEVELS = "background = 0.1\nmin = 0.05\nmax = 0.2\n"


def test_a_faint_wave_under_a_strong_projector_is_shaped_and_replayed(tmp_path):
    bench = untold(camera_shape=[176, 192], contrast=0.07, full_light_phi=0.8, black_level=0.001)
    score = scored_run(bench, toy_experiment(), tmp_path / "run")
    assert score.true_error < 0.03, score.summary.message
    assert score.summary.light["flash"] > 3 * score.summary.light["background"]
    assert replay_run(open_run(tmp_path / "run")).verified


def test_a_clear_picture_gets_no_flash():
    with Session(untold(camera_shape=[176, 192])) as session:
        assert "flash" not in session.find_levels().text


def test_a_flash_brightens_the_frame_and_leaves_the_dose_as_it_was():
    levels = {"background": 0.15, "min": 0.08, "max": 0.3, "flash": 0.75}
    bench = toy_bench(full_light_phi=0.25, light=levels)
    world, shown = (devices := open_rig(bench)).world, []
    show = devices.projector.show

    def noted(image):
        show(image)
        shown.append((world.now_s(), truth.light_of_grey(world, image[0, 0])))

    devices.projector.show = noted
    with Session(bench, rig=devices) as session:
        session.calibrate()
        rig, dark = session.calibrated, session.calibrated.calibration.dark_counts
        rig.show(rig.background)
        rig.wait(1.0)
        plain = rig.grab().image.mean() - dark
        shown.clear()
        flashed = rig.grab_uniform().image.mean() - dark
        times_s, light = np.array(shown).T
    assert flashed / plain == pytest.approx(5, rel=0.1)
    assert np.average(light[:-1], weights=np.diff(times_s)) == pytest.approx(0.15, rel=0.05)


def test_levels_that_need_no_flash_take_the_old_one_out_of_the_file(tmp_path):
    (path := tmp_path / "bench.toml").write_text(BENCH_FILE + LEVELS + "flash = 0.3\n")
    write_levels(path, FoundLevels(Light(background=0.4, min=0.2, max=0.8), 1.0))
    assert load_bench(path).light.flash is None
    write_levels(path, FoundLevels(Light(background=0.1, min=0.05, max=0.2, flash=0.5), 1.0))
    assert load_bench(path).light.flash == 0.5


@pytest.mark.parametrize(
    ("table", "cause"),
    [
        ("flash = 0.5\n", "needs a background"),
        (LEVELS + "flash = 0.05\n", "must be brighter"),
        (LEVELS + 'flash = 0.5\nimaging = "lamp"\n', "no use if a lamp"),
    ],
)
def test_a_flash_that_cannot_work_is_refused(tmp_path, table, cause):
    (tmp_path / "bench.toml").write_text(BENCH_FILE + table)
    with pytest.raises(InputError, match=cause):
        load_bench(tmp_path / "bench.toml")
