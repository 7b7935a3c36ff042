"""Settings, and the procedure that runs them on a rig."""
