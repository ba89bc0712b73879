"""Questions answered by running scenes, or from measurements."""
