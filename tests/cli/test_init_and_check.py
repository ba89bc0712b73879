from pathlib import Path

import pytest

import cornerwave as cw

EXAMPLES = sorted((Path(__file__).parents[2] / "scenes").glob("*.toml"))


def test_the_starter_scene_runs(cornerwave):
    cornerwave("init")
    assert "warning" not in cornerwave("run", "scene.toml", "--no-plots").stderr
    assert Path("out/scene/results.csv").exists()


@pytest.mark.parametrize("example", EXAMPLES, ids=lambda path: path.stem)
def test_every_example_is_offered_and_valid(cornerwave, example):
    cornerwave("init", "--example", example.stem)
    assert Path(example.name).read_bytes() == example.read_bytes()
    assert cornerwave("check", example.name, "--no-plots").stderr == ""
    assert not Path("out").exists()


def test_init_overwrites_nothing(cornerwave):
    Path("scene.toml").write_text("mine")
    assert "already exists" in cornerwave("init", status=2).stderr
    assert "already exists" in cornerwave("init", ".", status=2).stderr
    assert Path("scene.toml").read_text() == "mine"


def test_an_example_shares_a_companion_but_replaces_none(cornerwave):
    cornerwave("init", "--example", "town")
    assert cornerwave("init", "--example", "town-planning").stdout == (
        "Wrote town-planning.toml. Next: cornerwave plan town-planning.toml\n"
    )
    Path("town.toml").write_text("mine")
    assert "left alone" in cornerwave("init", "b.toml", "--example", "town-planning", status=2).stderr
    assert "of its own" in cornerwave("init", "a/town.toml", "--example", "town-planning", status=2).stderr
    assert Path("town.toml").read_text() == "mine"
    assert not Path("b.toml").exists() and not Path("a").exists()


def test_an_unknown_example_lists_the_known(cornerwave):
    assert "crossroad-scaled" in cornerwave("init", "--example", "crosroad", status=2).stderr


def test_check_counts_and_draws(cornerwave, corner):
    corner(more='[[walls]]\nline = [[0, -8], [40, -8]]\nheight = 3\nmaterial = "brick"\n')
    summary = cornerwave("check", "corner.toml").stdout
    assert "1 building, 1 free-standing wall" in summary and "15 receivers in 1 set" in summary
    assert Path("out/corner-check/scene.png").read_bytes().startswith(b"\x89PNG")


def test_check_refuses_a_bad_scene(cornerwave, corner):
    corner({"height = 30": "hieght = 30"})
    assert "hieght" in cornerwave("check", "corner.toml", status=2).stderr


def test_version(cornerwave):
    assert cornerwave("--version").stdout == f"cornerwave {cw.__version__}\n"
