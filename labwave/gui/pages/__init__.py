"""One page for each step, and for each other source of waves."""
