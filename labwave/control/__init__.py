"""From a wave and a target to light or forcing."""
