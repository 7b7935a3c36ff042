"""Waves in recordings of which nothing is known. Lengths are in pixels and times in frames.

`analysis.measure_waves` is the way in, and reads as a list of the steps.
"""
