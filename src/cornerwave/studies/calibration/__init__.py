"""Fitting a scene to measurements. `study` is the entry, and reads as the order of the work."""
