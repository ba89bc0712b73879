"""A scene as flat arrays: exposed walls, diffracting corners, and grids that index them."""
