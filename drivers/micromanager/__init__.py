"""Cameras, SLMs, DMDs and shutters that Micro-Manager supports, through pymmcore-plus."""

from .camera import MicroManagerCamera
from .shutter import MicroManagerShutter
from .slm import MicroManagerSLM

__all__ = ["MicroManagerCamera", "MicroManagerSLM", "MicroManagerShutter"]
