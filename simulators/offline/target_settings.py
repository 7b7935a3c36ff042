"""The `[target]` table of a `labwave simulate` file, and the target that each kind stands for."""

from pathlib import Path
from typing import Annotated, Literal, NamedTuple

from pydantic import Field, NonNegativeFloat, PositiveFloat, ValidationInfo, field_validator

from labwave.errors import InputError
from labwave.shapes import outlines
from labwave.shapes.curve import Curve
from labwave.shapes.morph import morph
from labwave.shapes.smoothing import smoothed
from labwave.shapes.target import Target
from labwave.storage.outlines import read_outline
from labwave.storage.settings_files import Table

from .protocols import GROWTH, flower_ring, sine_front, straight_front, there_and_back

Point = tuple[float, float]


class Scene(NamedTuple):
    """What a target is fitted to. It adds to `notes` whatever the user should be told."""

    box: Point
    free_speed: float
    wave_width: float
    notes: list[str]

    @property
    def middle(self) -> Point:
        return self.box[0] / 2, self.box[1] / 2


class _Travelling(Table):
    duration: PositiveFloat
    speed: float | None = Field(None, description="The free wave's if left out.")

    def travelled(self, scene: Scene, time: float) -> float:
        return (scene.free_speed if self.speed is None else self.speed) * time


class _Growing(_Travelling):
    amplitude: float
    rise_time: PositiveFloat | None = Field(None, description="The duration if left out.")
    growth: Literal["smooth", "sine", "linear"] = "smooth"

    def amplitude_at(self, time: float) -> float:
        return self.amplitude * GROWTH[self.growth](time / (self.rise_time or self.duration))


class Line(_Travelling):
    shape: Literal["line"]
    start: float
    turn_time: PositiveFloat | None = Field(None, description="When it is back at the start.")

    def build(self, scene: Scene) -> Target:
        speed = self.travelled(scene, 1.0)
        turning = self.turn_time and there_and_back(self.start, speed, self.turn_time)
        place = turning or (lambda time: self.start + speed * time)
        return straight_front(place, scene.box[1], self.duration)


class Sine(_Growing):
    shape: Literal["sine"]
    start: float
    wavelength: PositiveFloat

    def build(self, scene: Scene) -> Target:
        def place(time: float) -> float:
            return self.start + self.travelled(scene, time)

        return sine_front(place, self.amplitude_at, self.wavelength, scene.box[1], self.duration)


class Flower(_Growing):
    shape: Literal["flower"]
    radius: PositiveFloat
    petals: int = Field(ge=1, le=50)
    centre: Point | None = None

    def build(self, scene: Scene) -> Target:
        def radius(time: float) -> float:
            return self.radius + self.travelled(scene, time)

        centre = self.centre or scene.middle
        return flower_ring(centre, radius, self.amplitude_at, self.petals, self.duration)


class _KeyFrame(Table):
    time: NonNegativeFloat
    centre: Point | None = Field(None, description="The middle of the box if left out.")
    angle_deg: float = 0.0

    def outline(self) -> Curve:
        raise NotImplementedError

    def curve(self, scene: Scene) -> Curve:
        curve = self.outline()
        points = outlines.turned(curve.points, self.angle_deg) + (self.centre or scene.middle)
        return Curve(points, curve.closed)


class CircleFrame(_KeyFrame):
    shape: Literal["circle"]
    radius: PositiveFloat

    def outline(self) -> Curve:
        return outlines.circle(self.radius)


class EllipseFrame(_KeyFrame):
    shape: Literal["ellipse"]
    radii: tuple[PositiveFloat, PositiveFloat]

    def outline(self) -> Curve:
        return outlines.ellipse(*self.radii)


class FlowerFrame(_KeyFrame):
    shape: Literal["flower"]
    radius: PositiveFloat
    amplitude: float
    petals: int = Field(ge=1, le=50)

    def outline(self) -> Curve:
        return outlines.flower(self.radius, self.amplitude, self.petals)


class PolygonFrame(_KeyFrame):
    shape: Literal["polygon"]
    sides: int = Field(ge=3, le=50)
    radius: PositiveFloat
    corner_radius: PositiveFloat

    def outline(self) -> Curve:
        return outlines.rounded_polygon(self.sides, self.radius, self.corner_radius)


class PointsFrame(_KeyFrame):
    shape: Literal["points"]
    points: list[Point] = Field(description="In the box's coordinates, unless a centre is given.")
    closed: bool = True

    def curve(self, scene: Scene) -> Curve:
        curve = outlines.outline_from_points(self.points, self.closed)
        own = (curve.points.min(axis=0) + curve.points.max(axis=0)) / 2
        return outlines.placed(curve, None, self.centre or (own[0], own[1]), self.angle_deg)


class FileFrame(_KeyFrame):
    shape: Literal["file"]
    path: Path = Field(description="An SVG or CSV file, from this file's folder.")
    size: PositiveFloat | None = Field(None, description="Its longer side; as drawn if left out.")
    closed: bool | None = None

    @field_validator("path")
    @classmethod
    def _beside_the_settings(cls, path: Path, info: ValidationInfo) -> Path:
        return Path((info.context or {}).get("folder", "")) / str(path).replace("\\", "/")

    def outline(self) -> Curve:
        return outlines.placed(read_outline(self.path, self.closed), self.size)


KeyFrame = Annotated[
    CircleFrame | EllipseFrame | FlowerFrame | PolygonFrame | PointsFrame | FileFrame,
    Field(discriminator="shape"),
]


class KeyFrames(Table):
    shape: Literal["keyframes"]
    keyframes: list[KeyFrame] = Field(min_length=2, max_length=100)
    duration: PositiveFloat | None = Field(None, description="The last frame's time if left out.")
    ease: bool = Field(True, description="Come to rest at each key frame.")
    min_radius: PositiveFloat | None = Field(None, description="Half the wave's width if left out.")
    too_sharp: Literal["smooth", "refuse"] = "smooth"

    def build(self, scene: Scene) -> Target:
        curves = []
        for number, frame in enumerate(self.keyframes, start=1):
            radius, refuse = self.min_radius or scene.wave_width / 2, self.too_sharp == "refuse"
            try:
                rounded = smoothed(frame.curve(scene), radius, refuse)
            except InputError as error:
                raise InputError(f"key frame {number}: {error}") from None
            curves.append(rounded.curve)
            if rounded.note:
                scene.notes.append(f"Key frame {number}: {rounded.note}")
        target = morph([frame.time for frame in self.keyframes], curves, self.ease)
        return Target(
            target.position, self.duration or target.duration, target.closed, target.samples
        )


TargetSettings = Annotated[Line | Sine | Flower | KeyFrames, Field(discriminator="shape")]
