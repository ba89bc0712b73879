"""What the commands share is the same in all of them, and as the manual says."""

import json
import re
import shlex
import sys
import tomllib
from collections import defaultdict
from pathlib import Path

import pytest
from typer.main import get_command

from cornerwave.cli import COMMANDS, app
from cornerwave.formats.extras import REQUIREMENTS, needs_extra

CHECKOUT = Path(__file__).parents[2]
MANUAL = (CHECKOUT / "docs" / "commands.md").read_text(encoding="utf-8")
SHARED_KEYS = {
    *("command", "format", "version", "created", "environment"),
    *("inputs", "settings", "warnings", "timings", "outputs"),
}
FLAGS = defaultdict(dict)
for name, command in get_command(app).commands.items():
    for parameter in command.params:
        FLAGS[parameter.opts[0]][name] = parameter


def manual_rows(first_cell):
    return [line[2:-2].split(" | ") for line in MANUAL.splitlines() if line.startswith(f"| {first_cell}")]


def test_help_gives_each_command_one_whole_line(cornerwave):
    lines = [line.split(None, 1) for line in cornerwave("--help").stdout.splitlines()]
    assert [line for line in lines if line and line[0] in COMMANDS] == list(map(list, COMMANDS.items()))


@pytest.mark.parametrize(
    "flag", ["--set", "--season", "--threads", "--scheduler", "--no-keep", "--no-plots", "--frequency"]
)
def test_a_shared_flag_reads_the_same_everywhere(flag):
    assert len({(each.metavar, each.help) for each in FLAGS[flag].values()}) == 1


def test_the_manual_lists_every_command_and_who_takes_each_shared_flag():
    assert [re.search(r"`(\w+)`", row[0])[1] for row in manual_rows("[`")] == list(COMMANDS)
    for flag, _, takers in (row for row in manual_rows("`--") if len(row) == 3):
        named = set(re.findall(r"`(\w+)`", takers))
        expected = set(COMMANDS) - named if takers.startswith("all but") else named
        assert set(FLAGS[flag.strip("`").split()[0]]) == expected, flag


@pytest.mark.parametrize(
    "line",
    [
        "check corner.toml --mesh obj",
        "run corner.toml",
        "compare corner.toml drive.csv",
        "calibrate corner.toml drive.csv",
        "plan corner.toml --sites 1",
        "channel corner.toml --receiver walk:3",
        "sweep corner.toml --vary frequency=2GHz,3GHz",
        "diff corner.toml corner.toml",
    ],
    ids=lambda line: line.split()[0],
)
def test_folder_record_and_closing_line(cornerwave, corner, line):
    Path("drive.csv").write_text("x,y,loss_db\n" + "".join(f"{x},0,{40 + x}\n" for x in range(25, 55, 2)))
    name = line.split()[0]
    ((*_, folder, record_name),) = manual_rows(f"[`{name}`]")
    folder, record_name = Path(folder.strip("`").replace("NAME", "corner")), record_name.strip("`")

    closing = cornerwave(*line.split(), "--no-plots").stdout.splitlines()[-1]
    assert re.fullmatch(rf"Wrote .*{record_name} to {re.escape(str(folder))} in [\d.]+ s", closing)
    record = json.loads((folder / record_name).read_text())
    assert record.keys() >= SHARED_KEYS
    assert (record["command"], record["settings"]["plots"]) == (name, False)
    assert {Path(each["path"]).name for each in record["inputs"]} == set(
        re.findall(r"\w+\.(?:toml|csv)", line)
    )


@pytest.mark.parametrize("extra", REQUIREMENTS)
def test_a_missing_extra_names_its_packages_for_this_python(extra):
    extras = tomllib.loads((CHECKOUT / "pyproject.toml").read_text())["project"]["optional-dependencies"]
    command = needs_extra("this", extra).partition("Install it: ")[2]
    assert shlex.split(command.replace("\\", "\\\\")) == [
        sys.executable,
        "-m",
        "pip",
        "install",
        *extras[extra],
    ]
