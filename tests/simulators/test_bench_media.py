"""The simulated gel under its light, and the truth about it."""

import numpy as np
import pytest
from scipy import ndimage
from support.benches import UNIT_MM, front_x_mm, gel, radii_mm, shine, state

from labwave.shapes.curve import Curve
from labwave.simulators.bench import (
    HARD_GEL,
    random_bench,
    simulated_gel,
    truth,
)


@pytest.mark.parametrize(
    ("medium", "light", "speed", "width", "shortfall"),
    [
        ("oregonator", 0.1, 10.13, 9.6, 0.05),
        ("oregonator", 0.35, 7.64, 7.1, 0.07),
        ("oregonator", 0.7, 5.30, 4.8, 0.09),
        ("oregonator3", 0.017 / 0.035, 3.565, 4.1, 0.03),
        ("oregonator3", 0.8, 2.712, 3.1, 0.04),
    ],
)
def test_the_coarse_grid_stays_near_the_reference_waves(medium, light, speed, width, shortfall):
    wave = truth.free_wave(gel(medium=medium).world, light)
    assert wave == pytest.approx((speed * UNIT_MM / 25, width * UNIT_MM), rel=shortfall)


def test_a_finer_grid_comes_nearer():
    wave = truth.free_wave(gel(dx=0.08, dt=3e-4).world, 0.35)
    assert wave.speed_mm_per_s == pytest.approx(7.64 * UNIT_MM / 25, rel=0.015)


@pytest.mark.parametrize(
    "options",
    [
        {},
        {"medium": "oregonator3", "initial_light": 0.7},
        {"pace": 2, "full_light_phi": 0.05, "kinetics": {"epsilon": 0.018}},
    ],
)
def test_a_plane_wave_moves_as_the_truth_says_and_the_camera_sees_it_there(options):
    bench = gel(**{"initial_wave": "plane", "initial_light": 0.35, **options})
    wave = truth.free_wave(bench.world, bench.world.settings.initial_light)
    before_mm, duration_s = front_x_mm(bench), 5 / wave.speed_mm_per_s
    bench.clock.sleep_until(duration_s)
    after_mm = front_x_mm(bench)
    assert after_mm - before_mm == pytest.approx(5, rel=0.002)
    row = bench.camera.grab().image[40].astype(float)
    fine = ndimage.map_coordinates(row - row[-1], [np.arange(12700) / 100], order=3)
    seen_mm = np.flatnonzero(fine > fine.max() / 2) / 100 * 0.08
    assert seen_mm[-1] == pytest.approx(after_mm[0], abs=0.01)
    assert np.ptp(seen_mm) == pytest.approx(wave.width_mm, rel=0.03)


def test_pace_changes_only_the_time():
    slow, fast = (truth.free_wave(gel(pace=pace).world, 0.35) for pace in (1, 2))
    assert fast == pytest.approx((2 * slow.speed_mm_per_s, slow.width_mm))


@pytest.mark.parametrize(
    ("medium", "light", "spread"),
    [("oregonator", 0.35, 0.002), ("oregonator", 0.8, 0.007), ("oregonator3", 0.8, 0.002)],
)
def test_a_ring_stays_round(medium, light, spread):
    bench = gel(medium=medium, initial_wave="ring", initial_light=light, camera_shape=(160, 160))
    bench.clock.sleep_until(4.5 / truth.free_wave(bench.world, light).speed_mm_per_s)
    radii = radii_mm(bench, 5.5)
    assert 5 < radii.mean() < 6
    assert np.ptp(radii) < spread * radii.mean()


def test_the_truth_finds_only_leading_edges_within_reach():
    assert np.isnan(radii_mm(gel())).all()
    bench = gel(initial_wave="plane", camera_shape=(96, 200))
    bench.clock.sleep_until(100)
    x_mm, y = front_x_mm(bench)[0], np.linspace(1, 6, 5)
    line = np.column_stack([np.full(5, x_mm - 1), y])
    assert truth.front_offsets(bench.world, Curve(line, False)) == pytest.approx(1, abs=1e-3)
    assert np.isnan(truth.front_offsets(bench.world, Curve(line, False), reach_mm=0.9)).all()
    assert np.isnan(truth.front_offsets(bench.world, Curve(line[::-1], False))).all()


@pytest.mark.parametrize(("medium", "least"), [("oregonator", 0.1), ("oregonator3", 0.26)])
def test_a_dark_spot_launches_a_ring_but_the_least_light_does_not(medium, least):
    bench = gel(medium=medium)
    shine(bench, least, 300)
    assert state(bench)[1].max() < 0.01
    background = bench.world.sample.mid_light
    rows, columns = np.ogrid[:90, :120]
    shine(bench, np.where(np.hypot(rows - 45, columns - 60) < 7, 0, background), 0)
    while state(bench)[1].max() < 0.1 and bench.clock.now() < 500:
        bench.clock.sleep_until(bench.clock.now() + 1)
    shine(bench, background, 30)
    assert (radii_mm(bench) > 0.6).all()
    assert np.isnan(truth.free_wave(bench.world, 0.0)).all()


@pytest.mark.parametrize(("medium", "duration_s"), [("oregonator", 25), ("oregonator3", 80)])
@pytest.mark.parametrize(("light", "survives"), [(0.8, True), (1.0, False)])
def test_only_full_light_erases_a_wave(medium, duration_s, light, survives):
    bench = gel(medium=medium, initial_wave="plane")
    shine(bench, light, duration_s)
    assert (state(bench)[0].max() > 0.01) == survives
    assert np.isfinite(truth.free_wave(bench.world, light)).all() == survives


def test_the_gel_ends_where_the_light_does():
    bench = gel(coverage=0.6)
    bench.clock.sleep_until(200)
    assert state(bench)[1].max() < 0.01, "the dark surround must not fire"
    assert bench.camera.grab().image[0, 0] == 0


def test_uneven_light_is_seen_and_bends_a_wave():
    bench = gel(uneven_light=0.15, initial_wave="plane", contrast=0)
    frame = bench.camera.grab().image
    assert np.abs(frame / frame.mean() - 1).max() == pytest.approx(0.15, abs=0.01)
    bench.clock.sleep_until(90)
    x_mm = front_x_mm(bench)
    lit = [frame[round(y), 20:80].mean() for y in 47.5 * np.linspace(0.2, 1.8, 9)]
    assert np.ptp(x_mm) > 0.03
    assert np.corrcoef(x_mm, lit)[0, 1] < -0.9


def test_patches_are_not_seen_but_bend_a_wave():
    assert np.ptp(gel(patchiness=0.05, contrast=0).camera.grab().image) == 0
    bench = gel(patchiness=0.05, initial_wave="plane")
    bench.clock.sleep_until(90)
    assert np.ptp(front_x_mm(bench)) > 0.03
    coarse, fine = state(bench)[-1], state(gel(patchiness=0.05, patch_size_mm=0.5))[-1]
    assert (coarse.mean(), coarse.std()) == pytest.approx((1, 0.05), rel=1e-3)
    assert np.diff(fine).std() > 2.5 * np.diff(coarse).std()


@pytest.mark.parametrize(("key", "seen"), [("ageing_per_hour", 1), ("lamp_drift_per_hour", 1.2)])
def test_ageing_and_lamp_drift_slow_the_wave_but_only_the_lamp_is_seen(key, seen):
    bench = gel(**{key: 9}, initial_wave="plane", contrast=0)
    first = bench.camera.grab().image.mean()
    bench.clock.sleep_until(70)
    before_mm = front_x_mm(bench)[0]
    bench.clock.sleep_until(80)
    assert bench.camera.grab().image.mean() / first == pytest.approx(seen, rel=1e-3)
    expected = truth.free_wave(gel().world, 0.35 * 1.2).speed_mm_per_s
    assert truth.free_wave(bench.world, 0.35).speed_mm_per_s == pytest.approx(expected, rel=1e-3)
    bench.clock.sleep_until(90)
    assert (front_x_mm(bench)[0] - before_mm) / 20 == pytest.approx(expected, rel=0.01)


def test_bubbles_appear_grow_and_shade_the_gel():
    bench = gel(bubbles=8, bubble_growth_s=20, bubble_radius_mm=0.5, bubble_shade=0.3, contrast=0)
    counts, areas = [], []
    for time_s in (0, 45):
        bench.clock.sleep_until(time_s)
        frame = bench.camera.grab().image
        hidden = frame != np.median(frame)
        counts.append(ndimage.label(hidden)[1])
        areas.append(hidden.sum() * 0.08**2)
    assert 0 < counts[0] < counts[1] <= 8
    assert 2 * areas[0] < areas[1] < 8 * np.pi * 0.55**2
    at_rest = [bench.world.sample.medium(light).rest[0] for light in (0.35, 0.35 * 0.7)]
    activator = state(bench)[0]
    assert (activator.min(), activator.max()) == pytest.approx(at_rest, rel=0.002)


@pytest.mark.parametrize("medium", ["oregonator", "oregonator3"])
def test_stray_waves_come_in_from_the_rim(medium):
    bench = gel(medium=medium, stray_waves_per_hour=60)
    while (fields := state(bench))[0].max() < 0.1 and bench.clock.now() < 600:
        bench.clock.sleep_until(bench.clock.now() + 1)
    assert fields[0].max() > 0.1 > fields[0, 25:-25, 25:-25].max()
    bench.clock.sleep_until(bench.clock.now() + 80)
    assert state(bench)[1, 25:-25, 25:-25].max() > 0.1


def test_the_hard_gel_is_quiet_and_its_seed_sets_its_flaws():
    benches = [gel(**HARD_GEL, seed=seed) for seed in (1, 1, 2)]
    first, same, other = (bench.camera.grab().image for bench in benches)
    assert np.array_equal(first, same)
    assert not np.array_equal(first, other)
    benches[0].clock.sleep_until(200)
    assert state(benches[0])[1].max() < 0.01


@pytest.mark.parametrize("seed", range(4))
def test_a_random_bench_carries_waves_over_its_whole_light_range(seed):
    settings = random_bench(seed)
    options = {key: value for key, value in settings["rig"].items() if key != "driver"}
    world = simulated_gel(**options).world
    lights = [settings["light"][key] for key in ("min", "background", "max")]
    fastest, usual, slowest = (truth.free_wave(world, light) for light in lights)
    assert fastest.speed_mm_per_s > usual.speed_mm_per_s > slowest.speed_mm_per_s > 0
    assert (
        11.9
        < min(options["camera_shape"]) * settings["optics"]["mm_per_px"] / usual.width_mm
        < 16.1
    )
    assert np.isnan(truth.free_wave(world, 1.0)).all()
    assert np.isnan(truth.free_wave(world, options["black_level"])).all()
