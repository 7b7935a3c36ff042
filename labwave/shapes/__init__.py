"""Targets: curves in time, and their geometry."""
