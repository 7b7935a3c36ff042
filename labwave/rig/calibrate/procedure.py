"""The whole calibration, and the quick check that lets a saved one be used again."""

import math
from typing import Any

import numpy as np

from labwave.errors import DeviceError
from labwave.measure.bands import band_profiles
from labwave.optics.calibration import Calibration, polygon_mask
from labwave.rig.calibrate.camera_checks import (
    brightness,
    common_factor,
    follows_scene,
    require_fresh_frames,
)
from labwave.rig.calibrate.geometry import StripeProbe, measure_geometry, shift_px
from labwave.rig.calibrate.greys import measure_greys
from labwave.rig.calibrate.latency import measure_latency
from labwave.rig.calibrate.probe import Probe, UnreadablePatternError
from labwave.settings.bench import Bench
from labwave.storage.documents import plain

# Beyond each of these a calibration is redone or doubted. Tighter limits notice less change, and
# raise more false alarms: the lamp ages, and no two gels are alike.
_MOVED_PX = 1.0
# Changes of brightness that make a saved calibration stale, and that earn a warning while
# calibrating. Smaller factors catch more changes of exposure, and raise more false alarms.
_RESCALED = 1.25
_DRIFTED = 1.1
# More frames meet more phases of any rolling bands, and take longer.
_BAND_FRAMES = 12
# Shown for a few seconds to tempt auto-exposure, if no level is known to be safe. Dimmer finds a
# weaker control, and may fire the gel.
_DIM_GREY = 130
_AUTOMATIC = (
    "The camera's brightness follows the scene, so the grey curve cannot be measured rightly. "
    "Switch off auto-exposure and auto-gain, and calibrate again."
)


def first_grey(background: float) -> int:
    """The idle level until it is measured. A usual gamma errs on the bright, safe side."""
    return round(255 * math.pow(background, 1 / 2.2))


def calibrate(probe: Probe, bench: Bench) -> Calibration:
    base_grey = min(first_grey(bench.light.levels.background), 200)
    response = measure_latency(probe, base_grey, bench.optics.channel)
    probe.latency_s, probe.channel = response.latency_s, response.channel
    require_fresh_frames(probe, base_grey, 255, response.flicker)
    probe.steady(bench)
    first = probe.under(base_grey)
    # The black level is not known yet. Leaving it in makes any dimming look a little smaller.
    dim_grey = base_grey if bench.light.given else _DIM_GREY
    is_automatic = follows_scene(probe, dim_grey, 255, 0.0, bench.timing.first_step_s)
    if is_automatic:
        # Its gain falls at once, so a frame that was partly lit may have seemed the brightest.
        probe.latency_s += float(np.median(probe.grab_times_s))
    try:
        grey, (gamma, dark_counts), warnings = measure_greys(
            probe, base_grey, bench.optics.camera_gamma, is_automatic
        )
        probe.rig.idle_grey = int(grey.greys_for(bench.light.levels.background))
        found = measure_geometry(StripeProbe(probe, grey, bench.light.levels))
    except UnreadablePatternError as error:
        if is_automatic:
            raise DeviceError(_AUTOMATIC) from error
        raise
    lit = polygon_mask(found.lit_outline_px, first.shape)
    at_start, at_end = (
        brightness(image, lit, dark_counts, float(grey.light_of_grey[base_grey]) ** (1 / gamma))
        for image in (first, probe.under(base_grey))
    )
    factor = common_factor(at_end, at_start)
    if is_automatic:
        warnings.append(
            "The camera's brightness follows the scene. labwave allows for that, less exactly than "
            "it measures with a fixed exposure. Switch off auto-exposure and auto-gain."
        )
    elif abs(math.log(factor)) > math.log(_DRIFTED) + 4 * response.flicker:
        warnings.append(
            f"The picture became {factor:.2f} times as bright during the calibration, so the grey "
            "curve may be wrong. Fix the camera's exposure and gain, let the lamp warm up, and "
            "calibrate again."
        )
    bands = band_profiles([probe.under(base_grey) for _ in range(_BAND_FRAMES)], lit, dark_counts)
    if bands.size:
        warnings.append(
            "Bands roll over the picture, and labwave takes them out of each frame. To be rid of "
            "them, make the exposure a whole number of the lamp's periods."
        )
    elif response.flicker > 0.005:
        warnings.append(
            f"The picture flickers by {response.flicker:.1%} from frame to frame. "
            "Make the exposure a whole number of the projector's refresh periods."
        )
    if (miss := float(np.median(np.hypot(*found.residuals_px[:, 2:].T)))) > 0.5:
        warnings.append(f"The geometry is off by {miss:.1f} camera pixels. Is the sample flat?")
    rows, columns = probe.under(probe.rig.idle_grey).shape
    return Calibration(
        camera_shape=(rows, columns),
        projector_shape=probe.rig.shape,
        channel=response.channel,
        # Another lamp's light is no offset of the camera, though it reads like one here.
        dark_counts=0.0 if bench.light.imaging == "lamp" else dark_counts,
        latency_s=probe.latency_s,
        show_s=float(np.median(probe.show_times_s[-24:])),
        grab_s=float(np.median(probe.grab_times_s[-24:])),
        flicker=response.flicker,
        grey=grey,
        geometry=found.geometry,
        lit_outline_px=found.lit_outline_px,
        residuals_px=found.residuals_px,
        camera=_description(probe),
        warnings=tuple(warnings),
        brightness_counts=at_end,
        camera_gamma=gamma,
        bands=bands,
    )


def staleness(probe: Probe, bench: Bench, saved: Calibration) -> str | None:
    """Why the saved calibration no longer holds, or None if it does."""
    probe.latency_s, probe.channel = saved.latency_s, saved.channel
    if tuple(probe.rig.shape) != saved.projector_shape:
        return f"the projector's size is now {probe.rig.shape}, not {saved.projector_shape}"
    if (gamma := bench.optics.camera_gamma) and gamma != saved.camera_gamma:
        return f"optics.camera_gamma is now {gamma:g}, not {saved.camera_gamma:.2g}"
    now = _description(probe)
    for key in sorted(now.keys() | saved.camera.keys()):
        if now.get(key) != saved.camera.get(key):
            return f"the camera's {key} is now {now.get(key)}, not {saved.camera.get(key)}"
    probe.rig.idle_grey = int(saved.grey.greys_for(bench.light.levels.background))
    if (shape := probe.under(probe.rig.idle_grey).shape) != saved.camera_shape:
        return f"the camera's frame is now {shape}, not {saved.camera_shape}"
    if bench.light.imaging != "lamp" and (why := _camera_change(probe, bench, saved)):
        return why
    moved_px = shift_px(StripeProbe(probe, saved.grey, bench.light.levels), saved)
    probe.show(probe.rig.idle_grey)
    if moved_px is None and bench.light.imaging == "lamp":
        probe.recorder.warn(
            "The camera's filter hides the projector, so a bump would go unnoticed."
        )
    elif moved_px is None:
        return "the projector's picture is not where it was"
    elif moved_px > _MOVED_PX:
        return f"the projector's picture has moved by {moved_px:.1f} camera pixels"
    return None


def _description(probe: Probe) -> dict[str, Any]:
    describe = getattr(probe.rig.rig.camera, "describe", dict)
    return dict(plain(describe()))


def _camera_change(probe: Probe, bench: Bench, saved: Calibration) -> str | None:
    """What the pictures show of it, under light that stays within the range of the waves."""
    if probe.rest_s is not None:  # a valve is as bright as its last pattern left it
        return None
    idle, bright = probe.rig.idle_grey, int(saved.grey.greys_for(bench.light.levels.max))
    light = float(saved.grey.light_of_grey[idle]) ** (1 / saved.camera_gamma)
    now = brightness(probe.under(idle), saved.lit, saved.dark_counts, light)
    require_fresh_frames(probe, idle, bright, saved.flicker)
    if follows_scene(probe, idle, bright, saved.dark_counts, bench.timing.first_step_s):
        return "the camera's brightness now follows the scene, as with auto-exposure"
    factor = common_factor(now, saved.brightness_counts)
    if abs(math.log(factor)) > math.log(_RESCALED) + 4 * saved.flicker:
        return (
            f"the picture is {factor:.2f} times as bright as it was, so the camera's exposure or "
            "gain, the lamp or the sample has changed"
        )
    return None
