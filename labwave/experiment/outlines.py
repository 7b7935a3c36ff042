"""From a shape's settings to its outline."""

from typing import TypeVar

import numpy as np

from labwave.experiment.settings.target import ShapeSettings, TargetSettings
from labwave.shapes import outlines
from labwave.shapes.curve import Curve
from labwave.storage.outlines import read_outline

Shaped = TypeVar("Shaped", bound=ShapeSettings)


def self_contained(target: TargetSettings) -> TargetSettings:
    """The same target with its files read in, so that a run's folder holds all of it."""
    frames = [_with_points(each) for each in target.key_frames]
    return _with_points(target).model_copy(update={"key_frames": frames})


def shape_key(shape: ShapeSettings) -> str:
    """What the outline depends on, in a form that a cache can hold."""
    return shape.model_dump_json(include=set(ShapeSettings.model_fields))


def sized_outline(shape: ShapeSettings) -> Curve:
    """A circle, ellipse, polygon or outline, at its size and angle, with its box on the origin."""
    if shape.shape == "polygon":
        plain = outlines.rounded_polygon(shape.sides or 3, 1.0, 0.25)
    elif shape.shape == "outline":
        plain = outlines.outline_from_points(np.array(_with_points(shape).points), closed=True)
    else:
        plain = outlines.ellipse(shape.aspect or 1.0, 1.0)
    return outlines.placed(plain, shape.size_mm, angle_deg=shape.angle_deg)


def _with_points(shape: Shaped) -> Shaped:
    if shape.file:
        points = read_outline(shape.file, closed=True).points
        return shape.model_copy(update={"file": None, "points": list(map(tuple, points.tolist()))})
    if shape.points:
        outlines.outline_from_points(np.array(shape.points), closed=True)  # refuses a crossing
    return shape
