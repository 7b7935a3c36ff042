"""Reaction-diffusion media, u_t = D Δu + R(u) + G(u) f."""

from collections.abc import Callable

from .medium import Medium
from .oregonators import oregonator, oregonator3
from .textbook import fitzhugh_nagumo, schloegl

MEDIA: dict[str, Callable[..., Medium]] = {
    "schloegl": schloegl,
    "fitzhugh-nagumo": fitzhugh_nagumo,
    "oregonator": oregonator,
    "oregonator3": oregonator3,
}

__all__ = ["MEDIA", "Medium", "fitzhugh_nagumo", "oregonator", "oregonator3", "schloegl"]
