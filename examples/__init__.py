"""Settings files and scripts to start from."""
