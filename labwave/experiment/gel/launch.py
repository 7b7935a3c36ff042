"""Starts a wave with a dark spot or strip, and watches it go."""

from collections.abc import Iterator

import numpy as np

from labwave.arrays import Floats
from labwave.errors import InputError, NoWaveError
from labwave.experiment.gel.existing import take_existing
from labwave.experiment.gel.rest import come_to_rest, erase
from labwave.experiment.gel.seed import Seed, start_tracking
from labwave.experiment.gel.state import GelState, WrongLevelsError
from labwave.experiment.gel.step import step_for
from labwave.measure.motion import WaveScale
from labwave.measure.ray_tracker import RayTracker
from labwave.rig.calibrated import MonoFrame
from labwave.settings.levels import FoundLevels
from labwave.shapes.launch_geometry import LaunchGeometry

# In passages, for each size of the seed. Longer suits a gel that is slow to fire.
_FIRST_WAIT, _SEED_GROWTH = 4.0, (1.0, 1.6, 2.5)
# In passages, from one wave to the next. Sooner saves gel, but the wave is slowed by the last one's
# wake: at this period by about half a per cent, on the published models.
_PERIOD = 7.0
# In passages: how long erasing may go on after the next wave's birth, at the cost of its room.
_LATE_ERASE = 0.8
# In passages: how long erasing is planned to go on far ahead of a wave that is measured, and of one
# that is shaped. Longer saves gel, and brings the bright light nearer to the wave.
_OVERLAP = {False: 1.0, True: 0.4}


class LostWaveError(NoWaveError):
    """A wave seemed to start, and was gone before it could be used."""


def launch(gel: GelState, geometry: LaunchGeometry, to_shape: bool = False) -> RayTracker:
    """Keep a seed dark until a wave has come out of it, or else ask for one by hand.

    The last wave is erased meanwhile if it came the same way. Otherwise the gel comes to rest.
    Erasing ends sooner for a wave `to_shape`, whose images must be its plan's alone.
    A wave that is started by hand has its own `geometry`, in the tracker.
    """
    rig = gel.rig
    last = gel.last_seed if gel.last_seed and gel.last_seed[0] == geometry else None
    overlap = _OVERLAP[to_shape]
    if last and gel.scale and (tracker := _launch_behind_last(gel, *last, gel.scale, overlap)):
        return tracker
    fences, resting = gel.fences, come_to_rest(gel)
    if gel.fences > fences:
        geometry = gel.launch_geometry(geometry.closed)
    rig.recorder.phase("launch")
    gel.used = True
    scale, began_s = gel.scale, rig.now()
    wait_s = _FIRST_WAIT * scale.passage_s if scale else rig.patience_s / 16
    # A small seed may lose its activator to diffusion, or lie under a bubble.
    for attempt, growth in enumerate(() if gel.by_hand else _SEED_GROWTH):
        seed = Seed(gel, resting, geometry, growth * gel.seed_mm)
        if seed.hold(rig.now() + wait_s, look_inside=attempt > 0) and (
            tracker := _follow(gel, seed, began_s)
        ):
            return tracker
        if seed.has_fired:
            raise WrongLevelsError(
                f"The dark {'spot' if geometry.closed else 'strip'} fired, but no wave left it "
                "under light.background."
            )
    return _started_by_hand(gel, Seed(gel, resting, geometry, gel.seed_mm), rig.now() - began_s)


def _launch_behind_last(
    gel: GelState, geometry: LaunchGeometry, last_s: float, scale: WaveScale, overlap: float
) -> RayTracker | None:
    """None if the last wave outlived the erasing, or no new one came."""
    rig, passage_s = gel.rig, scale.passage_s
    erasing_s = rig.now()

    def dark_s(quiet_s: float) -> float:
        born_s = quiet_s + gel.unseen_erase_s - overlap * passage_s
        return max(last_s + _PERIOD * passage_s, born_s - gel.last_launch[1])

    motion = erase(gel, dark_s(erasing_s + gel.erase_s))
    if quiet_s := rig.now() if motion.is_quiet else None:
        rig.sleep_until(dark_s(quiet_s))
    resting, began_s = gel.resting_image_behind_wave(), rig.now()
    rig.recorder.phase("launch")
    seed = Seed(gel, resting, geometry, gel.seed_mm, motion)
    if not seed.hold(began_s + _FIRST_WAIT * passage_s):
        return None
    born_s = rig.now()
    if not (quiet_s := quiet_s or seed.finish_erasing(born_s + _LATE_ERASE * passage_s)):
        return None
    gel.erased_in(quiet_s - erasing_s)
    gel.keep_erasing(geometry, seed.far_mm, quiet_s + gel.unseen_erase_s)
    tracker = _follow(gel, seed, began_s)
    gel.last_launch = (seed.radius_mm, born_s - began_s)
    return tracker


def _follow(gel: GelState, seed: Seed, began_s: float) -> RayTracker | None:
    rig = gel.rig
    took_s, frame = rig.now() - began_s, rig.grab_uniform()
    tracker = start_tracking(gel, seed.resting, seed.geometry, frame, seed.radius_mm)
    if tracker:
        gel.last_launch, gel.last_seed = (seed.radius_mm, took_s), (seed.geometry, began_s)
        # A wave is born in about a passage, which is all that is known of the gel's pace so far.
        if gel.scale is None and (step_s := step_for(rig, took_s)) != rig.step_s:
            gel.use(FoundLevels(rig.bench.light, step_s), tell=False)
    return tracker


def _started_by_hand(gel: GelState, seed: Seed, waited_s: float) -> RayTracker:
    closed, recorder = seed.geometry.closed, gel.rig.recorder
    place = "at the dark spot" if closed else "along the dark strip"
    with recorder.prompting():
        recorder.prompt(f"Start a wave by hand {place}, with a silver wire for example.")
        try:
            tracker = take_existing(gel, closed, seed.image)
        except InputError:
            kind = "ring" if closed else "plane wave"
            raise LostWaveError(
                f"The wave that was started by hand was not a single {kind}. Touch the gel only "
                f"{place}."
            ) from None
        except NoWaveError:
            raise NoWaveError(
                f"The dark {'spot' if closed else 'strip'} did not fire, and no wave was started "
                f"by hand. The projector's black is {gel.rig.projector.light_range[0]:.0%} of its "
                "full light: that black or the room may be too bright, the gel spent, or its waves "
                "too faint for the camera. For a very slow gel, raise timing.patience_s."
            ) from None
    if not gel.by_hand:
        recorder.warn(
            f"The dark did not fire the gel in {waited_s:.0f} s, so each wave is started by hand. "
            "To be asked at once, set medium.start_by_hand to true."
        )
    gel.by_hand = True
    return tracker


def watch(gel: GelState, tracker: RayTracker) -> Iterator[tuple[MonoFrame, Floats, Floats]]:
    """Each frame of the free wave, with its change from rest and the front on each ray."""
    rig, moved_s, moved_to_mm = gel.rig, gel.rig.now(), tracker.position_mm
    for step in rig.play(lambda _: gel.guarded(gel.rest_image), rig.now()):
        if step.frame:
            yield step.frame, *gel.see(tracker, step.frame)
        if tracker.position_mm > moved_to_mm + tracker.finder.width_mm / 10:
            moved_s, moved_to_mm = step.end_s, tracker.position_mm
        if tracker.seen_fraction == 0 or step.end_s - moved_s > rig.patience_s:
            return


def follow_to(gel: GelState, tracker: RayTracker, position_mm: float) -> None:
    """Watch the free wave until its next step would take it past this position."""
    ahead_s = gel.rig.step_s * gel.rig.frame_timing.every
    for frame, _, found_mm in watch(gel, tracker):
        soon_mm = np.mean(tracker.expected_mm(frame.time_s + 2 * ahead_s))
        if soon_mm >= position_mm and np.isfinite(found_mm).any():
            return
    raise wave_lost(tracker)


def wave_lost(tracker: RayTracker) -> LostWaveError:
    return LostWaveError(
        f"The wave was lost after {tracker.position_mm:.2g} mm, too soon to be used. If it faded, "
        "lower light.background; if it left the picture, widen the field of view."
    )
