"""The laws that a run can use, on each kind of medium."""

from typing import Literal

GelLawName = Literal["pinned", "band", "goldstone", "none"]
ValveLawName = Literal[
    "pinned",
    "eikonal",
    "eikonal-alpha",
    "eikonal-exact",
    "phase",
    "phase-alpha",
    "phase-exact",
    "general",
    "none",
]
