"""The main job runs from an installed copy, far from the checkout.

The copy is built from the working tree and borrows this environment's dependencies, so nothing is downloaded.
"""

import csv
import os
import shutil
import subprocess
import sys
from pathlib import Path

import pytest

CHECKOUT = Path(__file__).parents[1]
PIP = [sys.executable, "-m", "pip", "--disable-pip-version-check", "--no-cache-dir"]
OFFLINE = ["--no-deps", "--no-index", "--no-build-isolation"]


def call(*command, **options):
    done = subprocess.run([str(part) for part in command], capture_output=True, text=True, **options)
    assert done.returncode == 0, done.stdout + done.stderr
    return done.stdout


def as_wheel(source):
    call(*PIP, "wheel", *OFFLINE, "--wheel-dir", source / "dist", source)
    (wheel,) = (source / "dist").glob("cornerwave-*.whl")
    return wheel


def as_git_url(source):
    if not shutil.which("git"):
        pytest.skip("git is not installed")
    settings = ["-c", "user.name=test", "-c", "user.email=test@example.invalid", "-c", "commit.gpgsign=false"]
    for step in (["init"], ["add", "."], ["commit", "-m", "Copy the working tree"]):
        call("git", *settings, *step, cwd=source)
    return f"git+{source.as_uri()}"


@pytest.mark.parametrize("package", [as_wheel, as_git_url])
def test_an_installed_copy_runs_the_crossroad(tmp_path, tmp_path_factory, monkeypatch, package):
    # Under a git hook these point at the real repository.
    for name in [name for name in os.environ if name.startswith("GIT_")]:
        monkeypatch.delenv(name)
    source, work = tmp_path / "source", tmp_path / "work"
    site = tmp_path_factory.getbasetemp() / "site"
    shutil.rmtree(site, ignore_errors=True)
    for name in ("src", "scenes"):
        shutil.copytree(CHECKOUT / name, source / name, ignore=shutil.ignore_patterns("__pycache__"))
    for name in ("pyproject.toml", "README.md", ".gitignore"):
        shutil.copy(CHECKOUT / name, source)
    call(*PIP, "install", *OFFLINE, "--no-compile", "--target", site, package(source))
    # numba knows a source by its path and date. With both alike, the two installs compile only once.
    for module in site.rglob("*.py"):
        os.utime(module, (1e9, 1e9))
    source.rename(tmp_path / "moved-away")

    work.mkdir()
    monkeypatch.chdir(work)
    monkeypatch.setenv("PYTHONPATH", str(site), prepend=os.pathsep)
    monkeypatch.setenv("CORNERWAVE_CACHE_DIR", str(site.with_name("kernels")))
    assert call(sys.executable, "-c", "import cornerwave; print(cornerwave.__file__)").startswith(str(site))
    assert (site / "cornerwave" / "py.typed").exists()
    assets = Path("cornerwave/report/html/assets")
    assert all((site / assets / file.name).exists() for file in (CHECKOUT / "src" / assets).iterdir())

    command = site / "bin" / "cornerwave"
    call(command, "init", "--example", "crossroad")
    assert Path("crossroad.toml").read_bytes() == (CHECKOUT / "scenes" / "crossroad.toml").read_bytes()
    call(command, "run", "crossroad.toml")
    rows = list(csv.DictReader(Path("out/crossroad/results.csv").read_text().splitlines()))
    assert len(rows) == 601
    assert {row["status"] for row in rows} == {"los", "nlos"}
    assert Path("out/crossroad/loss-mast-drive.png").read_bytes().startswith(b"\x89PNG")
