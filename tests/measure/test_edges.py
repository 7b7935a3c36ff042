import numpy as np
import pytest
from scipy.special import expit

from labwave.measure.edges import STRIP, find_edges, find_edges_plainly


def strips_with_edges_at(places, heights):
    return heights[:, None] * expit((places[:, None] - STRIP) / 2.0)


def test_each_edge_is_found_at_half_of_its_own_height():
    places, heights = np.linspace(-28, 28, 41), np.linspace(0.6, 2.0, 41)
    found, _ = find_edges(strips_with_edges_at(places, heights))
    assert found == pytest.approx(places, abs=0.02)


def test_faint_glaring_distant_and_hidden_edges_are_not_found():
    strips = strips_with_edges_at(np.array([0.0, 0, 45, 0, 0]), np.array([0.3, 3, 1, 1, 1]))
    strips[3, len(STRIP) // 2 - 4] = np.nan
    assert np.isfinite(find_edges(strips)[0]).tolist() == [False, False, False, False, True]


def test_the_kernel_agrees_with_its_twin():
    random = np.random.default_rng(0)
    strips = strips_with_edges_at(random.uniform(-45, 45, 2000), random.uniform(0.2, 3, 2000))
    strips += random.normal(0, 0.08, strips.shape)
    strips[random.random(strips.shape) < 0.02] = np.nan
    strips = strips.astype(np.float32)
    fast, plain = find_edges(strips), find_edges_plainly(strips)
    assert 500 < np.isfinite(plain[0]).sum() < 1500
    for ours, twin in zip(fast, plain, strict=True):
        np.testing.assert_allclose(ours, twin, atol=1e-4)
