"""Targets: curves in time, and their geometry."""

from labwave.shapes.curve import Curve
from labwave.shapes.target import Target

__all__ = ["Curve", "Target"]
