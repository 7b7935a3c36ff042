"""Reads recordings frame by frame. `opening.open_recording` picks the reader."""
