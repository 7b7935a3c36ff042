"""How a run ended, as summary.json and `--json` give it."""

from dataclasses import dataclass, field


@dataclass
class Summary:
    """`status` is completed, stopped, failed or refused. What was not reached is None."""

    status: str = "failed"
    message: str = ""
    steps: int = 0
    speed_mm_per_s: float | None = None
    speed_uncertainty_mm_per_s: float | None = None
    width_mm: float | None = None
    final_error_mm: float | None = None
    uncontrolled_error_mm: float | None = None
    duration_s: float | None = None
    law: str | None = None
    feedback: bool = False
    late_steps: int = 0
    dropped_frames: int = 0
    clipped_fraction: float = 0.0
    simulated: bool = False
    warnings: list[str] = field(default_factory=list)
