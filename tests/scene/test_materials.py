import math
import warnings

import pytest

from cornerwave.scene import Material, Scene, SceneError, SceneWarning
from cornerwave.scene.catalogue import BUILT_IN


def scene_of(*materials, frequency=1.9e9, **keys):
    return Scene(
        frequency=frequency,
        walls=[{"line": [[i, 5], [i, 9]], "height": 3, "material": m} for i, m in enumerate(materials)],
        transmitters=[{"position": [0, 0, 5]}],
        receivers=[{"points": [[9, 0, 1]]}],
        **keys,
    )


@pytest.mark.parametrize(
    ("name", "printed"), [("asphalt", 3.16 - 0.73j), ("grass", 8.09 - 1.63j), ("bare-soil", 21.95 - 0.82j)]
)
def test_conductivities_give_kim_and_narayanans_table_iv(name, printed):
    assert Material(base=name).permittivity_at("1.8 GHz") == pytest.approx(printed, abs=0.005)


def test_itu_power_laws():
    # P.2040 gives the loss as 17.98 sigma / f, with f in GHz.
    expected = complex(30 * 10**-0.4, -17.98 * 0.15 * 10**1.3 / 10)
    assert Material(base="wet-ground").permittivity_at(10e9) == pytest.approx(expected, rel=3e-4)


@pytest.mark.parametrize("frequency", [1e6, 1e9, 3e12])
def test_no_built_in_material_amplifies_or_is_thinner_than_air(frequency):
    for name in BUILT_IN:
        permittivity = Material(base=name).permittivity_at(frequency)
        assert permittivity.real >= 1, name
        assert permittivity.imag < 0, name


@pytest.mark.parametrize(
    "text", ["3.5 - 0.31j", "3.5-j0.31", "3.5 \u2212 0.31i", " 3.5 - J 0.31", "(3.5-0.31j)", 3.5 - 0.31j]
)
def test_spellings_of_a_complex_permittivity(text):
    assert Material(permittivity=text).permittivity_at(1e9) == 3.5 - 0.31j


def test_a_base_supplies_what_is_not_given():
    concrete = Material(base="concrete").permittivity_at(2e9)
    assert Material(base="Concrete", thickness=0.2).permittivity_at(2e9) == concrete
    assert Material(base="concrete", permittivity=6).permittivity_at(2e9) == complex(6, concrete.imag)
    assert Material(base="concrete", conductivity=0).permittivity_at(2e9) == 5.24
    assert Material(base="concrete", permittivity="6 - 1j").permittivity_at(2e9) == 6 - 1j
    assert Material(base="dry-field").roughness == pytest.approx(0.1 / math.sqrt(12))
    assert Material(base="dry-field", roughness=0).roughness == 0
    assert Material(base="perfect-conductor", roughness=0.01).is_perfect_conductor


def test_the_scenes_own_material_comes_before_the_built_in():
    scene = scene_of("brick", materials={"brick": {"base": "brick", "thickness": 0.1}})
    assert scene.material("brick").thickness == 0.1
    with pytest.raises(SceneError, match='Did you mean "brick"'):
        scene.material("Brick")


def test_extrapolation_warns_once_for_the_whole_scene_and_its_copies():
    with warnings.catch_warnings(record=True) as caught:
        warnings.simplefilter("always")
        scene_of("concrete", "glass")
        scene = scene_of("concrete", "brick", "concrete", "glass", frequency="923 MHz")
        scene.replace(tracing={"reflections": 1})
    assert [warning.category for warning in caught] == [SceneWarning]
    assert "brick (1 to 40 GHz), concrete (1 to 100 GHz), so" in str(caught[0].message)
