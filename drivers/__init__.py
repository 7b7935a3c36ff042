"""Real devices. labwave reaches them only by entry point."""
