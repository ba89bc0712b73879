"""What the figures show, read back from their artists and pixels."""

import numpy as np
from matplotlib.backends.backend_agg import FigureCanvasAgg

import cornerwave as cw
from cornerwave.report import plans, run_figures
from cornerwave.results.file_names import distinct_names
from cornerwave.results.result import links_of


def drawn(result, name, rays_to=None):
    return dict(run_figures.run_figures(result, rays_to, None))[name]()


def test_curves_carry_their_own_columns(block):
    result = cw.simulate(block)
    walk = result.table[4:12].replace(np.inf, np.nan)
    for name, columns in {
        "loss-v-walk.png": {
            "co-polar": "loss_db",
            "cross-polar": "cross_loss_db",
            "local mean": "mean_loss_db",
            "mean cross-polar": "mean_cross_loss_db",
        },
        "mechanisms-v-walk.png": {"direct": "reflected_loss_db", "diffracted": "diffracted_loss_db"},
    }.items():
        lines = drawn(result, name).axes[0].lines
        for label, column in columns.items():
            (line,) = [line for line in lines if line.get_label().startswith(label)]
            np.testing.assert_array_equal(line.get_xydata(), walk[["distance", column]])


def test_map_cells_lie_at_their_receivers(block):
    result = cw.simulate(block)
    image, _ = drawn(result, "map-v-area.png").axes[0].images
    assert (list(image.get_extent()), image.origin) == ([60, 66, 0, 4], "lower")
    np.testing.assert_array_equal(
        image.get_array(), result.table.mean_loss_db[12:18].to_numpy().reshape(2, 3)
    )


def test_rays_go_by_default_to_a_receiver_out_of_sight(block):
    assert run_figures.typical_receiver(links_of(cw.simulate(block))[0]) == 1


def test_rays_are_strongest_first_without_their_ground_twins(block):
    paths = cw.trace(
        block.replace(transmitters=block.transmitters[:1], receivers=[cw.Receivers(points=[(40, 0, 2)])])
    )
    shown = plans.strongest_in_plan(paths, 6)
    assert [paths.interactions[path] for path in shown] == [(), ("reflection",), ("edge",), ("edge",)]
    assert len(paths) == 8


def test_a_courtyard_is_open_whichever_way_it_winds(block):
    hole = [(20, 20), (40, 20), (40, 40), (20, 40)]
    for ring in (hole, hole[::-1]):
        building = cw.Building(
            footprint=block.buildings[0].footprint, holes=[ring], height=9, material="brick"
        )
        figure = plans.scene_plan(block.replace(buildings=[building]), "yard")
        canvas = FigureCanvasAgg(figure)
        canvas.draw()
        columns, rows = figure.axes[0].transData.transform([(25, 35), (15, 35)]).astype(int).T
        yard, roof = np.asarray(canvas.buffer_rgba())[::-1][rows, columns, 0]
        assert yard == 255 > roof


def test_file_names_differ_even_without_case():
    assert distinct_names(["a", "A", "a-2", "a"], ".png") == ["a.png", "A-2.png", "a-2-2.png", "a-3.png"]


def test_the_coverage_map_shows_the_strongest_power(block):
    result = cw.simulate(block)
    figure = drawn(result, "coverage-area.png")
    cells = result.table[result.table.receivers == "area"]
    strongest = cells.groupby("index").power_dbm.max()
    np.testing.assert_allclose(-figure.axes[0].images[0].get_array().ravel(), strongest)


def test_the_power_scale_is_the_transmit_power_less_the_loss(block):
    figure = drawn(cw.simulate(block), "map-v-area.png")
    FigureCanvasAgg(figure).draw()
    (loss,) = figure.axes[0].child_axes
    (power,) = loss.child_axes
    for level in loss.get_ylim():
        height = loss.transData.transform((0, level))[1]
        np.testing.assert_allclose(power.transData.transform((0, 20 - level))[1], height)
