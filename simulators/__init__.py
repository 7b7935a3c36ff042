"""Simulated media and benches. labwave reaches them only by entry point."""
