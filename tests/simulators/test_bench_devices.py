"""The simulated camera, projector, shutter and clock, seen from outside."""

import threading
import time
from concurrent.futures import ThreadPoolExecutor

import cv2
import numpy as np
import pytest
from scipy import ndimage
from support.bench_views import gel, look, show

from labwave.devices import WallClock, open_driver
from labwave.errors import DeviceError, InputError
from labwave.simulators.bench import GelSettings, sensor, truth
from labwave.simulators.bench.resampler import Resampler


def test_the_entry_point_opens_the_default_bench():
    bench = open_driver("rig", "simulated-gel", {})
    frame = bench.camera.grab()
    assert frame.image.shape == (704, 896)
    assert frame.image.dtype == np.uint8
    assert (frame.time_s, bench.clock.now()) == pytest.approx((0.01, 0.02))
    assert look(bench, 255).min() > 0.5, "the projector must fill the view"


def test_counts_follow_gamma_black_level_offset_and_depth():
    bench = gel(gamma=1.8, black_level=0.05, dark_offset=0.1, bit_depth=12, contrast=0)
    for grey in (0, 100, 255):
        light = 0.05 + 0.95 * (grey / 255) ** 1.8
        assert look(bench, grey) == pytest.approx(0.1 + 0.5 * light, abs=2e-4)
        assert truth.light_of_grey(bench.world, grey) == pytest.approx(light)
    assert look(gel(bit_depth=12, brightness=3), 255).max() == 1


def test_vignetting_dims_the_corners():
    frame = look(gel(vignetting=0.3))
    assert frame[0, 0] / frame.max() == pytest.approx(0.7, abs=0.001)


def test_noise_is_seeded_of_the_stated_size_and_new_in_each_frame():
    first, same, other = (gel(noise=0.02, seed=seed, contrast=0) for seed in (1, 1, 2))
    frame = look(first, 255)
    assert np.array_equal(frame, look(same, 255))
    assert not np.array_equal(frame, look(other, 255))
    assert frame.std() == pytest.approx(0.02 * np.sqrt(0.1 + 0.9 * 0.5), rel=0.03)
    spectra = [np.fft.fft2(each - each.mean()) for each in (frame, look(first))]
    at_any_shift = np.fft.ifft2(spectra[0] * spectra[1].conj()).real / frame.size / frame.var()
    assert at_any_shift.max() < 0.06


@pytest.mark.parametrize(
    ("options", "rise"), [({}, 0.15), ({"dark_waves": True}, -0.15), ({"contrast": -0.3}, -0.3)]
)
def test_a_wave_has_the_stated_contrast(options, rise):
    row = look(gel(initial_wave="plane", mm_per_px=0.08, **options))[40]
    change = row / row[-1] - 1
    assert change[np.abs(change).argmax()] == pytest.approx(rise, rel=0.05)


def test_an_exposure_integrates_the_light_that_latency_lets_through():
    bench = gel(latency_s=0.03, exposure_s=0.04, initial_light=0.2, contrast=0)
    show(bench, 255)
    assert bench.clock.now() == 0
    assert look(bench) == pytest.approx(0.5 * (0.75 * 0.2 + 0.25 * 1), abs=1e-4)
    assert look(bench) == pytest.approx(0.5, abs=1e-4)


@pytest.mark.parametrize(
    "options",
    [
        {},
        {"rotation_deg": 130, "mirrored": False, "keystone": -0.15},
        {"barrel": 0.03, "coverage": 0.7},
        {"camera_drift_mm_per_hour": 100},
    ],
)
def test_a_spot_appears_where_the_truth_says(options):
    bench = gel(contrast=0, black_level=0, **options)
    bench.clock.sleep_until(5)
    for x, y in [(45, 30), (78, 58)]:
        image = np.zeros((90, 120))
        image[y - 1 : y + 2, x - 1 : x + 2] = 255
        seen = ndimage.center_of_mass(look(bench, image))[::-1]
        assert seen == pytest.approx(truth.projector_to_camera(bench.world, (x, y)), abs=0.06)


def test_each_part_of_the_geometry_has_its_effect():
    def axes(centre=(60, 45), **options):
        world = gel(**{"rotation_deg": 0, "mirrored": False, "keystone": 0, **options}).world
        origin, *ends = truth.projector_to_camera(world, np.add(centre, [(0, 0), (1, 0), (0, 1)]))
        return np.array(ends) - origin

    plain, turned = axes(), axes(rotation_deg=30)
    assert np.degrees(np.arctan2(*turned[0][::-1])) == pytest.approx(30)
    assert axes(mirrored=True) == pytest.approx(plain * [-1, 1])
    assert axes(coverage=2.08) == pytest.approx(2 * plain)
    assert axes((110, 80), keystone=0.1)[0, 0] > 1.2 * axes((10, 10), keystone=0.1)[0, 0]
    assert axes((110, 45), barrel=0.03)[0, 0] < 0.97 * axes(barrel=0.03)[0, 0]


def test_the_camera_drifts_at_the_stated_speed():
    bench = gel(camera_drift_mm_per_hour=36)
    before = truth.projector_to_camera(bench.world, (60, 45))
    bench.clock.sleep_until(9)
    assert np.hypot(*truth.projector_to_camera(bench.world, (60, 45)) - before) == pytest.approx(3)


def test_blur_widens_a_spot():
    image = np.zeros((90, 120))
    image[45, 60] = 255
    narrow, wide = (look(gel(blur=blur, black_level=0), image) for blur in (2, 4))
    assert narrow.max() / wide.max() == pytest.approx(4, rel=0.08)
    assert narrow.sum() == pytest.approx(wide.sum(), rel=0.02)


def test_a_colour_camera_shows_the_wave_best_in_blue():
    row = look(gel(colour=True, initial_wave="plane", mm_per_px=0.08))[40]
    red, green, blue = row[row[:, 2].argmax()] / row[-1] - 1
    assert red < 0 < green < blue


def test_auto_exposure_undoes_a_change_of_light():
    for grey in (120, 255):
        bench = gel(auto_exposure=True)
        assert [look(bench, grey).mean() for _ in range(12)][-1] == pytest.approx(0.45, abs=0.01)


def test_flicker_has_its_depth_and_frequency():
    bench = gel(flicker=0.1, flicker_hz=5, contrast=0)
    means = np.array([look(bench).mean() for _ in range(50)])
    spectrum = np.abs(np.fft.rfft(means / means.mean() - 1)) / 25
    assert (spectrum.argmax(), spectrum.max()) == pytest.approx((5, 0.1), rel=0.03)


def test_under_an_imaging_lamp_the_projector_only_leaks():
    bench = gel(imaging_lamp=0.8, projector_leak=0.1, black_level=0, contrast=0)
    assert look(bench, 0) == pytest.approx(0.4, abs=1e-4)
    assert look(bench, 255) == pytest.approx(0.45, abs=1e-4)


def test_dropped_and_late_frames_come_at_their_rates():
    bench = gel(dropped_frames=0.2, late_frames=0.3, late_by_s=0.1)
    dropped = late = 0
    for _ in range(300):
        show(bench, 100)
        bench.clock.sleep_until(bench.clock.now() + 0.2)
        try:
            late += look(bench, 255).mean() < 0.4
        except DeviceError:
            dropped += 1
    assert dropped / 300 == pytest.approx(0.2, abs=0.06)
    assert late / (300 - dropped) == pytest.approx(0.3, abs=0.07)


def test_the_shutter_cuts_the_light():
    assert gel().shutter is None
    bench = gel(shutter=True)
    bench.shutter.set_open(False)
    assert look(bench, 255).max() == 0
    bench.shutter.set_open(True)
    assert look(bench).min() > 0.49


def test_watching_paces_the_simulated_clock():
    start_s = time.perf_counter()
    gel(watch_speed=10).clock.sleep_until(5)
    assert time.perf_counter() - start_s >= 0.5


def test_the_projector_keeps_no_hold_on_the_callers_image_or_on_old_ones():
    bench, image = gel(), np.full((90, 120), 255, np.uint8)
    for _ in range(100):
        bench.projector.show(image)
        bench.clock.sleep_until(bench.clock.now() + 0.05)
    assert len(bench.world.beam.pictures) < 20
    bench.projector.show(image)
    image[:] = 0
    bench.clock.sleep_until(bench.clock.now() + 0.05)
    assert look(bench).min() > 0.49


def test_on_the_wall_clock_the_gel_runs_by_itself_until_it_is_closed():
    threads = threading.active_count()
    bench = gel(clock="wall")
    assert isinstance(bench.clock, WallClock)
    deadline_s = bench.clock.now() + 20
    while bench.world.time_s < 0.05 and bench.clock.now() < deadline_s:
        time.sleep(0.01)
    assert bench.world.time_s >= 0.05
    before_s = bench.clock.now()
    assert before_s + 0.01 <= bench.camera.grab().time_s <= bench.clock.now()
    for device in (bench.camera, bench.projector, bench.camera):
        device.close()
    assert threading.active_count() == threads
    with pytest.raises(DeviceError, match="closed"):
        bench.camera.grab()


def test_devices_can_be_called_from_many_threads():
    bench = gel(contrast=0, initial_light=1.0)
    with ThreadPoolExecutor(4) as pool:
        shows = [pool.submit(lambda: [show(bench, 255) for _ in range(200)]) for _ in range(2)]
        looks = [pool.submit(lambda: [look(bench).mean() for _ in range(40)]) for _ in range(2)]
    assert [len(each.result()) for each in shows] == [200, 200]
    assert np.array([each.result() for each in looks]) == pytest.approx(0.5, abs=1e-4)


@pytest.mark.parametrize(
    ("options", "words"),
    [
        ({"nois": 0.1}, "mean 'noise'"),
        ({"gamma": 0}, "gamma"),
        ({"kinetics": {"epsilom": 0.1}}, "mean 'epsilon'"),
        ({"kinetics": {"q": -1}}, "positive"),
        ({"kinetics": {"epsilon": 1e-9}}, "cells"),
        ({"dt": 0.5}, "dt"),
        ({"real_projector": {"screen": 1}}, "names no driver"),
        ({"initial_wave": "ring", "initial_light": 1.0}, "no wave travels"),
    ],
)
def test_bad_settings_are_explained(options, words):
    with pytest.raises(InputError, match=words):
        gel(**options)


def test_a_wrong_image_is_refused():
    with pytest.raises(InputError, match=r"\(90, 120\)"):
        gel().projector.show(np.zeros((120, 90), np.uint8))


def test_every_setting_has_a_description():
    assert all(field.description for field in GelSettings.model_fields.values())


def test_the_sensor_agrees_with_its_twin():
    random = np.random.default_rng(0)
    fields = 1.3 * random.random((4, 9, 37), np.float32)
    levels = np.array([0.9, 0.1, 0.05, 0.02, 4095], np.float32)
    noise = random.standard_normal(200, np.float32), random.integers(0, 150, 9)
    fast, plain = np.empty((2, 9, 37), np.uint16)
    sensor.fill_counts(*fields, levels, *noise, fast)
    sensor.numpy_counts(*fields, levels, *noise, plain)
    assert np.abs(fast.astype(int) - plain).max() <= 1
    assert (plain.min(), plain.max()) == (0, 4095)


def test_the_upright_resampler_agrees_with_opencv():
    image = np.random.default_rng(0).random((9, 14), np.float32)
    x, y = np.meshgrid(np.arange(-2, 16, 0.25, "f4"), np.arange(-1, 11, 0.625, "f4"))
    expected = cv2.remap(image, x, y, cv2.INTER_LINEAR, borderMode=cv2.BORDER_REPLICATE)
    np.testing.assert_allclose(Resampler(np.dstack([x, y]))(image, 2, 1), 1 + 2 * expected, 1e-5)
