"""One scene, traced for every combination of some of its values."""
