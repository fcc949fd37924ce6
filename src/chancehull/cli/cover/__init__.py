"""`chancehull cover`."""
