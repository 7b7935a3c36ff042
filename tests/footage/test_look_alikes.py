"""Footage made without support.movies: what only looks like a wave, and waves that hardly do."""

import cv2
import numpy as np
import pytest
from scipy import ndimage, special
from support.movies import Blemishes, Movie, movie_without_wave, random_movie, texture

from labwave.measure.footage.analysis import measure_waves
from labwave.measure.footage.captions import find_captions
from labwave.measure.footage.jumps import steadied
from labwave.measure.footage.lamp import evenly_lit
from labwave.measure.footage.prepare import prepare
from labwave.measure.footage.profiles import Traces
from labwave.measure.footage.result import NoTravellingWaveError
from labwave.measure.footage.shape import read_profile
from labwave.measure.footage.stack import no_progress

T, Y, X = np.indices((36, 40, 48))


@pytest.fixture(autouse=True)
def fewer_patches(monkeypatch):
    monkeypatch.setattr("labwave.measure.footage.detection._MOST_PATCHES", 12)


def noisy(frames, sigma=0.01):
    return frames + np.random.default_rng(0).normal(0, sigma, np.shape(frames))


@pytest.mark.parametrize(("degrees", "zoom"), [(1.5, 1), (0, 1.02)], ids=["turn", "zoom"])
def test_a_scene_that_turns_or_grows_is_no_wave(degrees, zoom):
    scene = ndimage.gaussian_filter(np.random.default_rng(1).normal(1, 2, (96, 96)), 2.5)
    motions = (cv2.getRotationMatrix2D((48, 48), degrees * t, zoom**t) for t in range(24))
    frames = [cv2.warpAffine(scene, each, (96, 96))[20:76, 20:76] for each in motions]
    with pytest.raises(NoTravellingWaveError, match="camera"):
        measure_waves(noisy(frames, 0.003))


def test_an_oscillation_that_saturates_is_no_wave():
    frames = np.minimum((X[0] / 48 + 0.2) * (1 + np.sin(np.arange(70) / 7))[:, None, None], 1)
    with pytest.raises(NoTravellingWaveError, match="in step"):
        measure_waves(noisy(frames))


@pytest.mark.parametrize(
    "frames",
    [
        np.exp(-((0.8 * X + 0.6 * abs(Y - 20) - T - 8) ** 2) / 12),
        (2 + np.exp(-((X - T - 6) ** 2) / 12)) * special.expit(2 * (8 - abs(Y - 20))),
    ],
    ids=["two that meet", "in a channel"],
)
def test_straight_fronts_that_keep_their_shape_are_no_pan(frames):
    assert measure_waves(noisy(frames)).speed_px_per_frame == pytest.approx(1, rel=0.01)


@pytest.mark.parametrize("sign", [1, -1])
def test_a_pulse_with_a_flat_top_is_no_front(sign):
    frames = 2 + sign * special.expit((10 - abs(X + 0.1 * Y - 1.7 * T + 4)) / 0.6)
    profile = measure_waves(noisy(frames[:, :10])).profile
    assert (profile.kind, profile.bright) == ("pulse", sign > 0)
    assert profile.width_px == pytest.approx(20, rel=0.03)


def test_the_lamp_is_read_beside_a_pulse():
    steady = 1 + 0.5 * np.exp(-((X - T - 6) ** 2) / 12)
    lamp = np.exp(-T / 80) * (1 + 0.05 * np.sin(T))
    even = evenly_lit(prepare(noisy(steady * lamp), None, True, no_progress).stack, 4)
    left = np.mean(even.read(0, len(even)) / steady, axis=(1, 2))
    np.testing.assert_allclose(left, left.mean(), rtol=0.01)


def test_a_caption_does_not_hide_a_jump():
    movie = Movie("target", speed=0.3, contrast=0.1, count=40, faults=("caption", "jumps"), seed=2)
    rng = np.random.default_rng(movie.seed)
    rng.uniform(size=4)  # the pacemakers are drawn first
    [(time, shift)] = Blemishes(movie.faults, movie.shape, len(movie), rng).jumps.items()
    prepared = prepare(movie.frames(), None, True, no_progress)
    [jump] = steadied(prepared.stack, find_captions(prepared.clipped), no_progress)[1]
    assert jump.time == time
    np.testing.assert_allclose(jump.shift_px, shift, atol=0.2)


def test_fast_rings_that_meet_in_the_corners_are_no_pan():
    movie = random_movie(15199)
    speed = measure_waves(movie.frames()).speed_px_per_frame
    assert speed == pytest.approx(movie.speed, rel=0.01)


def test_jumps_are_found_where_straight_fronts_in_noise_are_all_there_is():
    movie = random_movie(15025)
    measured = measure_waves(movie.frames())
    assert {135, 279, 369, 490} <= {jump.time for jump in measured.jumps}
    assert measured.speed_px_per_frame == pytest.approx(movie.speed, rel=0.02)


def test_a_step_at_the_very_end_of_a_trace_does_not_make_a_front_a_pulse():
    distance = np.arange(-176, 177) / 3
    values = 1 + special.expit(-distance / 2.7) + special.expit((distance - 56) / 0.8)
    profile = read_profile(Traces(distance, np.tile(values, (3, 1)), np.zeros(3)))
    assert profile.kind == "front"
    assert profile.width_px == pytest.approx(2.7 * 2 * np.log(9), rel=0.03)


@pytest.mark.parametrize(
    "seed",
    [21175, 21107, 21158],
    ids=["broad waves that pass for the lamp", "a close neighbour", "a very dark front that fades"],
)
def test_the_level_at_rest_is_found(seed):
    movie = random_movie(seed)
    assert measure_waves(movie.frames()).width_px == pytest.approx(movie.width, rel=0.05)


@pytest.mark.parametrize("seed", [70045, 70086, 70134])
def test_a_front_fainter_than_the_bleaching_keeps_its_width(seed):
    movie = random_movie(seed)
    assert measure_waves(movie.frames()).width_px == pytest.approx(movie.width, rel=0.05)


@pytest.mark.parametrize("seed", [70089, 70529])
def test_repeated_frames_do_not_reshape_a_fast_train(seed, monkeypatch):
    monkeypatch.undo()  # the fault shows only with the full number of patches
    movie = random_movie(seed)
    assert measure_waves(movie.frames()).width_px == pytest.approx(movie.width, rel=0.05)


@pytest.mark.parametrize("seed", [70048, 72154], ids=["a lucky few of many", "three in all"])
def test_shimmer_that_goes_on_by_chance_is_no_wave(seed, monkeypatch):
    monkeypatch.undo()
    with pytest.raises(NoTravellingWaveError, match="no front travels far"):
        measure_waves(movie_without_wave(seed)[1])


def test_a_wave_under_shimmer_is_known_by_going_on(monkeypatch):
    monkeypatch.undo()
    movie, rng = random_movie(87), np.random.default_rng(87)
    frames = np.array(movie.frames(), float)
    strength = rng.uniform(0.7, 2) * np.median(frames.std(axis=0))
    blur = rng.uniform(0.5, 2), *[rng.uniform(1, 3)] * 2
    measured = measure_waves(frames + strength * texture(frames.shape, blur, rng))
    assert measured.speed_px_per_frame == pytest.approx(movie.speed, rel=0.1)
