"""A projector that is a screen of this computer.

The window lives in a process of its own, so nothing that labwave does can freeze it, and it can
go on showing the idle level when labwave has gone.
"""

from typing import TYPE_CHECKING, Any

if TYPE_CHECKING:
    from .projector import ScreenProjector

__all__ = ["ScreenProjector"]


def __getattr__(name: str) -> Any:
    # The window's process imports this package too, and starts sooner without NumPy.
    if name != "ScreenProjector":
        raise AttributeError(name)
    from .projector import ScreenProjector

    return ScreenProjector
