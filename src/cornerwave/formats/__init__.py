"""The scene file, and other people's files, turned into scene objects."""
