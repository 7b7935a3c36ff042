"""The procedure on a light-sensitive gel: rest, launch, measure, and place a target."""
