"""Covered shares as text, alike in summaries and figures."""


def percent(share: float) -> str:
    """Rounded down, so that a share that misses a target never reads as if it met it."""
    return f"{int(share * 1000 + 1e-6) / 10:.1f}%"
