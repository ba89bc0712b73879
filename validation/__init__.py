"""Checks of cornerwave against published results, reference solutions and another tracer."""
