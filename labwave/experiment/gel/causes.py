"""Troubles of the bench that explain many a failure, and are named in its place."""

from labwave.errors import NoWaveError
from labwave.experiment.gel.state import GelState, WrongLevelsError

# The noise of a square one width across, over the contrast: above the first the shape suffers, and
# above the second the front cannot be followed. Lower limits give up sooner on a usable picture.
_FAINT, _TOO_FAINT = 0.04, 0.07
# A projector that is dimmed as advised has `max` here, and its full light still erases quickly.
BEST_MAX = 0.6


def require_clear_picture(gel: GelState) -> None:
    """Warn of a faint wave, and raise NoWaveError if it is too faint to follow."""
    if (noise := picture_noise(gel)) > _TOO_FAINT:
        if not gel.levels_searched:  # a wave that dies as it leaves the seed is as faint
            raise WrongLevelsError("No clear wave travelled under light.background.")
        raise NoWaveError(f"The wave is too faint for the camera's noise. {_brighten(gel)}")
    if noise > _FAINT:
        gel.rig.recorder.warn(f"The wave is faint, which makes shapes less exact. {_brighten(gel)}")


def deeper_cause(gel: GelState) -> str | None:
    """What is known to be wrong with the bench, so that another attempt would only waste gel."""
    if not gel.light_erases:
        return (
            "The projector is too weak for this gel: even its full light does not stop a wave. "
            "Raise its power by a factor of 3 or more."
        )
    if picture_noise(gel) > (_FAINT + _TOO_FAINT) / 2:
        return f"The wave is too faint for the camera's noise. {_brighten(gel)}"
    return None


def picture_noise(gel: GelState) -> float:
    """The noise of a square one width across, over the contrast; 0 until both are known."""
    resting, scale = gel.resting, gel.scale
    if resting is None or scale is None:
        return 0.0
    return resting.noise / abs(scale.contrast) * resting.mm_per_px / scale.width_mm


def _brighten(gel: GelState) -> str:
    if (factor := BEST_MAX / gel.rig.bench.light.levels.max) > 2:
        return f"Dim the projector by a factor of {factor:.0f}, and lengthen the exposure as much."
    return "Lengthen the exposure or open the aperture, and avoid JPEG."
