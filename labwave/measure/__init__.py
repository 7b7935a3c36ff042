"""From frames to fronts, profiles and speeds."""
