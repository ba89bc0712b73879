"""Imports point one way, and heavy libraries wait until they are needed."""

import ast
import subprocess
import sys
from importlib.util import resolve_name
from pathlib import Path

import pytest

import cornerwave

PACKAGE = Path(cornerwave.__file__).parent
TOP_DOWN = [
    *("__main__", "cli", "__init__", "report", "studies", "results", "terrain"),
    *("rays", "geometry", "formats", "scene", "physics", "jit"),
]
MODULES = sorted(path.relative_to(PACKAGE) for path in PACKAGE.rglob("*.py"))


def layer_of(module):
    return module.parts[0].removesuffix(".py")


def imported_layers(source, package):
    """Wherever the import stands: at the top, in a function or under TYPE_CHECKING."""
    names = []
    for node in ast.walk(ast.parse(source)):
        if isinstance(node, ast.Import):
            names += [alias.name for alias in node.names]
        elif isinstance(node, ast.ImportFrom):
            base = resolve_name("." * node.level + (node.module or ""), package)
            names += [f"{base}.{alias.name}" for alias in node.names]
    ours = [name.split(".") for name in names if name.split(".")[0] == "cornerwave"]
    layers = {parts[1] if len(parts) > 1 else "__init__" for parts in ours} - {"__version__"}
    return {layer if layer in TOP_DOWN else "__init__" for layer in layers}


def test_every_form_of_import_is_seen():
    source = (
        "import cornerwave.cli.run\nfrom .. import report, Scene\ndef f():\n  from ..rays.engine import x"
    )
    assert imported_layers(source, "cornerwave.scene") == {"cli", "report", "rays", "__init__"}


def test_every_module_has_a_layer_and_none_is_a_catch_all():
    assert {layer_of(module) for module in MODULES} <= set(TOP_DOWN)
    assert not [module for module in MODULES if "utils" in module.with_suffix("").parts]


def test_imports_point_downward():
    upward = []
    for module in MODULES:
        package = ".".join(["cornerwave", *module.parent.parts])
        for layer in imported_layers((PACKAGE / module).read_text(encoding="utf-8"), package):
            if TOP_DOWN.index(layer) < TOP_DOWN.index(layer_of(module)):
                upward.append(f"{module} imports {layer}")
    assert not upward


@pytest.mark.parametrize(
    ("arguments", "unwanted"),
    [
        (["--help"], {"numpy", "numba", "rich", "matplotlib", "pandas"}),
        (["check", "scene.toml", "--no-plots"], {"numba", "matplotlib", "pandas", "scipy"}),
        (["run", "scene.toml", "--no-plots"], {"matplotlib", "pandas", "pyproj"}),
    ],
)
def test_a_command_imports_only_what_it_needs(tmp_path, arguments, unwanted):
    (tmp_path / "scene.toml").write_text(
        "format = 1\nfrequency = 1e9\n[[transmitters]]\nposition = [0, 0, 5]\n"
        "[[receivers]]\npoints = [[9, 0, 5]]\n[tracing]\nrooftop = false\n"
    )
    command = [sys.executable, "-X", "importtime", "-m", "cornerwave", *arguments]
    log = subprocess.run(command, cwd=tmp_path, capture_output=True, text=True, check=True).stderr
    imported = {line.rpartition("|")[2].strip().partition(".")[0] for line in log.splitlines()}
    assert "typer" in imported
    assert not imported & unwanted


def test_every_public_name_loads():
    assert [getattr(cornerwave, name).__name__ for name in cornerwave.__all__] == cornerwave.__all__
    assert not hasattr(cornerwave, "simulat")
