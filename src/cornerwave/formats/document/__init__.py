"""A scene as it is written: its files, their merging and overrides, before any map is read."""
