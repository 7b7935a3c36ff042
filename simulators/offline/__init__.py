"""The paper's setting: any medium, target and law, with ideal actuators and no camera."""

from .case_file import load_simulation
from .record import run
from .settings import Control, Grid, Output
from .simulation import Simulation

__all__ = ["Control", "Grid", "Output", "Simulation", "load_simulation", "run"]
