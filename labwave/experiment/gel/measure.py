"""All that is measured on a gel, stage by stage. A stage that is spoilt is done again."""

from collections.abc import Callable
from contextlib import suppress

from labwave.errors import NoWaveError
from labwave.experiment.gel.causes import deeper_cause
from labwave.experiment.gel.existing import take_existing
from labwave.experiment.gel.fences import fence_known_sources
from labwave.experiment.gel.find_levels import find_levels
from labwave.experiment.gel.launch import LostWaveError, launch
from labwave.experiment.gel.measure_delay import measure_delay
from labwave.experiment.gel.measure_free_wave import measure_free_wave
from labwave.experiment.gel.measure_light import measure_light_response
from labwave.experiment.gel.rest import come_to_rest
from labwave.experiment.gel.state import GelState, WrongLevelsError
from labwave.experiment.gel.strays import StrayWaveError
from labwave.settings import Experiment

# Waves that one stage may lose or have spoilt. More outlasts bad luck, and spends gel.
_ATTEMPTS = 4
# About how many passages each measuring wave takes, for the time that is left.
_PASSAGES_PER_WAVE = 7.5


def measure_gel(gel: GelState, experiment: Experiment) -> None:
    """Measure whatever `gel.wave` lacks. Levels that prove wrong are searched for, once."""
    try:
        try:
            _measure(gel, experiment)
        except WrongLevelsError as error:
            if gel.levels_searched:
                raise
            find_levels(gel, f"The given light levels do not suit this gel. {error}")
            _measure(gel, experiment)
    except NoWaveError as error:
        cause = deeper_cause(gel)
        gel.forget_wave()  # unlike after a stop, the gel may be another next time
        if cause and cause not in str(error):
            raise NoWaveError(f"The wave could not be measured. {cause}") from error
        raise


def _measure(gel: GelState, experiment: Experiment) -> None:
    closed = experiment.target.closed

    def free(ring: bool) -> None:
        measure_free_wave(gel, launch(gel, gel.launch_geometry(ring)), experiment)

    stages: list[Callable[[], None]] = []
    if gel.wave is None:
        if experiment.wave.launch == "existing" and not gel.used:
            _measure_existing(gel, experiment)
        # A ring comes first even for a plane target: it finds the gel's rim.
        stages += [lambda: free(True), *([] if closed else [lambda: free(False)])]
    if gel.wave is None or gel.wave.response is None:
        stages.append(lambda: measure_light_response(gel, gel.launch_geometry(closed)))
    stages.append(lambda: measure_delay(gel, gel.launch_geometry(closed)))
    for done, stage in enumerate(stages):
        if gel.scale:
            waves = len(stages) - done
            gel.rig.recorder.observer.time_left(waves * _PASSAGES_PER_WAVE * gel.scale.passage_s)
        _attempt(gel, stage)


def _attempt(gel: GelState, stage: Callable[[], None]) -> None:
    for attempts_left in reversed(range(_ATTEMPTS)):
        try:
            return stage()
        except (StrayWaveError, LostWaveError) as error:
            is_first = gel.wave is None and not gel.levels_searched
            if is_first and isinstance(error, LostWaveError):
                raise WrongLevelsError("No wave travelled under light.background.") from error
            if not attempts_left or (deeper_cause(gel) and isinstance(error, LostWaveError)):
                raise
            fenced, gel.spoilt_waves = False, gel.spoilt_waves + 1
            if isinstance(error, StrayWaveError):
                # The first stray may be what erasing left of a wave, wherever it is seen.
                fenced = not gel.may_have_survived() and fence_known_sources(gel, error.origins_mm)
                gel.survivors += gel.may_have_survived() and not fenced
            come_to_rest(gel, watch_for_sources=not fenced)
    return None


def _measure_existing(gel: GelState, experiment: Experiment) -> None:
    tracker = take_existing(gel, experiment.target.closed)
    # It may leave the field too soon to be measured; the launched ones will not.
    with suppress(NoWaveError):
        measure_free_wave(gel, tracker, experiment)
    gel.rig.recorder.warn(
        "Measuring used up the wave that was there, so new ones are launched. To shape "
        "the wave that is there, name an earlier run on this gel in wave.file."
    )
