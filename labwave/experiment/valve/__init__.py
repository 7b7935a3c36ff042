"""The procedure on a light valve: write a domain, measure its front, and shape it."""
