"""A compiled finite-difference solver for any medium."""

from .solver import BlowUpError, Solver

__all__ = ["BlowUpError", "Solver"]
