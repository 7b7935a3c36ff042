"""The timed loop: it shows images in steps, takes frames, scores them and keeps the record."""
