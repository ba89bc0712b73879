import pytest

import cornerwave as cw


@pytest.fixture(scope="session")
def block():
    """One solid block on the ground, with receivers in sight, round its corner, inside and behind it."""
    return cw.Scene(
        frequency=2e9,
        ground=cw.Ground(material="average-ground"),
        buildings=[
            cw.Building(footprint=[(10, 10), (50, 10), (50, 50), (10, 50)], height=30, material="brick")
        ],
        transmitters=[
            cw.Transmitter(name="v", position=(20, 0, 8), power_dbm=20, antenna="dipole"),
            cw.Transmitter(name='h, "low"', position=(35, -5, 4), polarization="H"),
        ],
        receivers=[
            cw.Receivers(name="spots", points=[(40, 0, 2), (55, 40, 2), (30, 30, 2), (30, 55, 2)]),
            cw.Receivers(name="walk", route=[(0, 5), (3, 5), (3, 9)], step=1),
            cw.Receivers(name="area", grid=cw.Grid(x=(60, 66), y=(0, 4), step=2)),
        ],
        tracing=cw.Tracing(reflections=2, diffractions=1, rooftop=False, dynamic_range_db=float("inf")),
    )
