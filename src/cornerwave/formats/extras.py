"""What to tell someone who lacks an optional library."""

import sys

# Named one by one: asking pip for "cornerwave[gis]" would look for cornerwave in an index, where it is not.
REQUIREMENTS = {"gis": ["pyogrio>=0.9", "rasterio>=1.4"], "cluster": ["dask[distributed]>=2024.8"]}


def needs_extra(what: str, extra: str) -> str:
    """Ends in a command for this very Python, whose environment need not be the active one."""
    python = f'"{sys.executable}"' if " " in sys.executable else sys.executable
    packages = " ".join(f'"{requirement}"' for requirement in REQUIREMENTS[extra])
    return f"{what} needs the {extra} extra. Install it: {python} -m pip install {packages}"
