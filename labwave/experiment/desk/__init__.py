"""Work from files alone, with no devices: planning, rehearsing and replaying a run."""
