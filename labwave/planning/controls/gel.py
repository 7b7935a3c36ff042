"""The laws that work on a gel with light alone: pinned, band and none."""

import numpy as np
from scipy import ndimage

from labwave.arrays import Floats, Greys
from labwave.control.feasibility import required_speed, speed_margin
from labwave.control.light_law import Band, LightLaw
from labwave.control.painter import Painter
from labwave.planning.controls.base import TargetControl
from labwave.planning.medium import MeasuredMedium
from labwave.planning.plan import Plan
from labwave.shapes.arrival import swept_maps
from labwave.shapes.curve import Curve
from labwave.shapes.target import Target

# Pinning takes this share of the range of speeds. More holds the wave more firmly, but clips
# sooner, which flattens the shape.
PINNING_SHARE = 0.25


def slope_for(delay_s: float, step_s: float) -> float:
    """w. A steeper slope pins harder, but must not pass the wave within one step."""
    return max(0.4 * delay_s, step_s)


class LightControl(TargetControl):
    pinning_share = PINNING_SHARE

    def __init__(self, plan: Plan, medium: MeasuredMedium, target: Target | None = None) -> None:
        super().__init__(plan, medium, target)
        projector, passage_s = medium.projector, medium.wave.passage_s
        self._response = response = medium.wave.gel_response
        self.delay_s = max(response.delay_s, plan.loop_delay_s)
        self.correction_limit = self.pinning_share * (response.fastest - response.slowest)
        self._band = Band(0.8 * passage_s, 0.8 * passage_s + response.delay_s, 0.4 * passage_s)
        law = LightLaw(
            free_speed=float(response.speed_at(projector.background)),
            pinning=self.correction_limit if plan.law == "pinned" else 0.0,
            speed_range=response.speed_range,
            slope_s=response.slope_s,
            band=self._band,
        )
        self._painter = Painter(
            law,
            self._maps(),
            lambda speed: projector.greys(response.light_for(speed)),
            medium.rest_image,
        )

    def image(self, time_s: float, correction: Floats | None = None) -> Greys:
        if self.plan.law == "none":
            return self.medium.rest_image
        return self._painter.image(time_s, correction)

    def clipped_fraction(self, time_s: float) -> float:
        return float(np.interp(time_s, self._times_s, self._clipped))

    def asked(self, time_s: float) -> Floats:
        """The speed to ask of the light along the curve, allowing for this place and this age."""
        plan = self.plan
        wanted = required_speed(self.aim, time_s, self.medium.wave.alpha)
        ratio = self.medium.speed_map.at(self.target.curve(time_s).points[None])[0]
        ratio = ratio * (plan.speed_ratio + plan.speed_ratio_per_s * time_s)
        return self._allowing_for(ratio, wanted)

    def _allowing_for(self, ratio: Floats, wanted: Floats) -> Floats:
        """For a place whose free wave has this ratio to the usual speed, as if by other light."""
        response = self._response
        return response.speed_at(response.light_for(wanted) / response.gain(ratio))

    def _sharpened(self, speed: Floats, curve: Curve) -> Floats:
        """What to ask for, so that the light's effect is right once it has diffused sideways."""
        if not self.plan.spread_mm2:
            return speed
        light, sigma = self._response.light_for(speed), np.sqrt(2 * self.plan.spread_mm2)
        mode = "wrap" if curve.closed else "nearest"
        diffused = ndimage.gaussian_filter1d(light, sigma / curve.spacing.mean(), mode=mode)
        return self._response.speed_at(2 * light - diffused)

    def _maps(self) -> Floats:
        """T − τ, the speed to ask for, and the curve's point, at each projector pixel."""
        target, wave, projector = self.aim, self.medium.wave, self.medium.projector
        first_s, last_s = self._band.extent_s
        if target.closed:
            first_s = max(first_s, -0.7 * self.plan.start_mm / self._response.fastest)
        last_s += target.duration + 2 * self._response.delay_s
        count = int(np.clip(8 * (last_s - first_s) / wave.passage_s, 64, 512))
        point = np.arange(target.samples + target.closed)
        mesh, values = [], []
        self._times_s = np.linspace(first_s, last_s, count)
        for time_s in self._times_s:
            lit_s = time_s - self._response.delay_for(required_speed(target, time_s, wave.alpha))
            curve = target.curve(time_s)
            # Diffusion moves a curved slope inwards. The measured τ holds the mean of that.
            bend = curve.curvature - np.average(curve.curvature, weights=curve.spacing)
            lit_s -= self.plan.spread_mm2 * bend / wave.speed_mm_per_s
            mesh.append(curve.points[point % target.samples])
            asked = self._sharpened(self.asked(time_s), curve)
            values.append(np.column_stack([lit_s, asked])[point % target.samples])
        left = speed_margin(np.array(values)[..., 1], self._response.speed_range)
        self._clipped = np.mean(left <= 1e-9, axis=1)
        index = np.broadcast_to(np.minimum(point + 0.5, target.samples - 0.5), (count, len(point)))
        mesh_px = projector.pixels(np.array(mesh))
        return swept_maps(mesh_px, np.dstack([values, index]), projector.shape)
