"""Exact solutions of the isolated dielectric wedge, and the fit of the default wedge to them."""
