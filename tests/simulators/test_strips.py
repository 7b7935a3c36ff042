import numpy as np
import pytest

from labwave.simulators.media import fitzhugh_nagumo
from labwave.simulators.solver import Solver

DT = 2**-7


@pytest.mark.parametrize("walls", ["periodic", "no-flux", ("no-flux", "periodic")])
@pytest.mark.parametrize(
    ("shape", "threads", "steps"),
    [((500, 420), 3, 83), ((160, 700), 2, 80), ((801, 1000), 1, 33)],
    ids=["three threads", "the narrowest strips", "too large for the cache"],
)
def test_strips_give_what_single_steps_give(walls, shape, threads, steps):
    random = np.random.default_rng(2)
    start, forcing = random.random((2, 2, *shape), np.float32)
    flux = {"top": random.random((2, shape[1])), "right": random.random((2, shape[0]))}
    flux = {"periodic": None, "no-flux": flux}.get(walls, {"top": flux["top"]})
    together, singly = (
        Solver(fitzhugh_nagumo(), shape, 0.3, DT, walls, isotropic=True, threads=each)
        for each in (threads, 1)
    )
    together.state = singly.state = start
    together.advance(steps * DT, forcing=forcing, wall_flux=flux)
    for _ in range(steps):
        singly.advance(DT, forcing=forcing, wall_flux=flux)
    assert len(together._strips) == max(threads, 2)
    assert np.array_equal(together.state, singly.state)
