"""The order of work on a gel."""

from dataclasses import replace

from labwave.errors import InfeasibleError, NoWaveError
from labwave.experiment.gel.causes import deeper_cause
from labwave.experiment.gel.find_levels import find_levels
from labwave.experiment.gel.measure import measure_gel
from labwave.experiment.gel.rest import come_to_rest
from labwave.experiment.gel.start import start_again, start_wave
from labwave.experiment.gel.state import GelState
from labwave.experiment.shaping import PreparedRun
from labwave.measure.speed_map import SpeedMap
from labwave.planning.plan import Plan
from labwave.planning.planner import Planner
from labwave.rig.calibrated import CalibratedRig
from labwave.settings import Experiment
from labwave.settings.levels import FoundLevels
from labwave.settings.suitability import require_background
from labwave.waves.wave import Wave


class GelProcedure:
    def __init__(self, rig: CalibratedRig) -> None:
        self.gel = GelState(rig)

    @property
    def wave(self) -> Wave | None:
        """The wave, once all that the control needs is known."""
        wave = self.gel.wave
        return wave if wave and wave.response and wave.response.delays_s else None

    @property
    def is_half_measured(self) -> bool:
        return self.gel.scale is not None and self.wave is None

    def find_levels(self) -> FoundLevels:
        return find_levels(self.gel)

    def adopt(self, wave: Wave, speed_map: SpeedMap | None) -> None:
        """Use what an earlier run measured. Its speed is checked on the next wave."""
        require_background(wave, self.gel.rig.projector.background)
        self.gel.learn(wave)
        self.gel.suit_step()
        if speed_map and wave.view_mm == self.gel.field.view_mm:
            self.gel.speed_map = speed_map
        self.gel.just_measured = False

    def measure(self, experiment: Experiment) -> Wave:
        if self.wave:
            self.gel.forget_wave()
        measure_gel(self.gel, experiment)
        self.gel.just_measured = True
        return self.gel.known_wave

    def planner(self) -> Planner:
        return self.gel.planner()

    def erase(self) -> None:
        self.gel.used = True
        come_to_rest(self.gel)

    def prepare(self, experiment: Experiment) -> PreparedRun:
        if (alpha := experiment.wave.diffusion_mm2_per_s) is not None:
            self.gel.learn(replace(self.gel.known_wave, alpha_mm2_per_s=alpha))
        try:
            return start_wave(self.gel, experiment)
        except InfeasibleError as error:
            if self.gel.light_erases:
                raise
            raise NoWaveError(f"The target is out of reach. {deeper_cause(self.gel)}") from error

    def prepare_again(self, plan: Plan) -> PreparedRun:
        return start_again(self.gel, plan)
