"""From light on the sample to projector pixels."""
