import pickle

import numpy as np
import pytest

from cornerwave.scene import Material, Scene, SceneError, SceneWarning
from cornerwave.scene.seasons import in_season

HEDGE = {
    "permittivity": 1.5,
    "conductivity": 0.01,
    "roughness": 0.1,
    "thickness": 0.8,
    "scattering": "lambert",
    "low_scatter": {"roughness": 0.02},
    "high_scatter": "forest",
}
ENDS = {"frequency": 2e9, "transmitters": [{"position": [1, 1, 5]}], "receivers": [{"points": [[9, 1, 1]]}]}


def wall(material):
    return {"line": [[0, 5], [9, 5]], "height": 3, "material": material}


def test_a_variant_changes_only_its_own_keys():
    plain = {key: value for key, value in HEDGE.items() if not key.endswith("_scatter")}
    assert Material(**HEDGE).in_season("low") == Material(**plain | {"roughness": 0.02})


def test_a_base_replaces_the_constants_but_not_the_models_or_thickness():
    assert Material(**HEDGE).in_season("high") == Material(base="forest", thickness=0.8, scattering="lambert")


def test_a_complex_permittivity_is_not_given_the_materials_loss_again():
    material = Material(permittivity=4, conductivity=1, low_scatter={"permittivity": "9 - 2j"})
    assert material.in_season("low").permittivity_at(1e9) == 9 - 2j


def test_built_in_pairs_swap_unless_the_constants_are_the_users():
    assert Material(base="dry-field", scattering="oren").in_season("low") == Material(
        base="snowy-field", scattering="oren"
    )
    assert Material(base="wet-grass").in_season("high") == Material(base="dry-grass")
    measured = Material(base="dry-field", roughness=0.05)
    assert measured.in_season("low") == measured


def test_a_season_reaches_named_inline_and_built_in_materials():
    building = {"footprint": [[20, 0], [30, 0], [30, 9]], "height": 9, "material": HEDGE}
    scene = Scene(
        **ENDS,
        materials={"hedge": HEDGE},
        ground={"material": "Dry Field"},
        buildings=[building],
        walls=[wall("hedge"), wall("brick")],
    )
    low = in_season(scene, "Low")
    assert low.material(low.ground.material).base == "snowy-field"
    assert low.buildings[0].material.roughness == low.material("hedge").roughness == 0.02
    assert low.walls is scene.walls
    assert scene.material("hedge").roughness == 0.1
    assert pickle.loads(pickle.dumps(scene)) == scene


def test_a_season_reaches_the_terrain():
    cover = {"material": "dry-grass", "land_use": np.eye(2), "classes": {1: "dry-field"}}
    terrain = in_season(
        Scene(**ENDS, terrain={"heights": np.zeros((2, 2)), "step": 10, **cover}), "low"
    ).terrain
    assert [material.base for material in terrain.covers.values()] == ["snowy-field", "wet-grass"]


def test_a_season_that_changes_nothing_says_so():
    scene = Scene(**ENDS, materials={"unused": HEDGE}, walls=[wall("brick")])
    with pytest.warns(SceneWarning, match="changes nothing"):
        in_season(scene, "high")


@pytest.mark.parametrize(
    ("keys", "message"),
    [
        ({"low_scatter": "snowy-feild"}, 'low_scatter: .* Did you mean "snowy-field"'),
        ({"low_scatter": {"roughnes": 1}}, 'low_scatter.roughnes: .* Did you mean "roughness"'),
        ({"high_scatter": {"roughness": -1}}, "high_scatter.roughness: -1 is out of range"),
        ({"high_scatter": {"thickness": 1}}, "A season does not change it"),
        ({"high_scatter": 0.1}, "high_scatter: expected a table"),
        (
            {"base": "perfect-conductor", "low_scatter": {"permittivity": 3}},
            "low_scatter: a perfect conductor",
        ),
        ({"scattering": "kirchoff"}, 'Did you mean "kirchhoff"'),
        ({"scattering": True}, "unknown scattering model true"),
        ({"correlation_length": 0}, "not a positive length"),
    ],
)
def test_bad_keys_are_named(keys, message):
    with pytest.raises(SceneError, match=message):
        Material(**{"base": "brick", **keys})
