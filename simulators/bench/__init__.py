"""Simulated benches: one world behind a camera, a projector and a clock as awkward as real ones."""

from . import truth
from .presets import HARD_GEL, VALVE_BENCH, random_bench
from .rig import SimulatedRig, simulated_gel, simulated_valve
from .settings import GelSettings, ValveSettings

__all__ = [
    "HARD_GEL",
    "VALVE_BENCH",
    "GelSettings",
    "SimulatedRig",
    "ValveSettings",
    "random_bench",
    "simulated_gel",
    "simulated_valve",
    "truth",
]
