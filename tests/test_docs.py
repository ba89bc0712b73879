"""The manual works as written.

Each page is followed from top to bottom, in an empty folder:

- A `toml` or `csv` block is saved under the name that the text before it gives, in the words "as `NAME`".
- A `toml` block is loaded as a scene, with a transmitter and receivers added if it is only a part of one.
- An `sh` or `python` block is run. A `text` block straight after one is some of what it prints.

Commands run with `--no-plots`: figures would take most of the time, and each command's own tests draw them.
"""

import re
import shlex
import shutil
import tomllib
from functools import cache
from pathlib import Path
from typing import NamedTuple

import pytest
from markdown_it import MarkdownIt
from typer.main import get_command
from typer.testing import CliRunner
from validation.__main__ import main as validate

import cornerwave as cw
from cornerwave.cli import app
from cornerwave.scene.catalogue import BUILT_IN

CHECKOUT = Path(__file__).parents[1]
PAGES = [CHECKOUT / "README.md", *sorted(CHECKOUT.glob("docs/*.md"))]
COMMANDS = get_command(app).commands
FLAG = re.compile(r"(?<![\w-])--[a-z][a-z-]*")

# An `sh` block that holds one of these is not run. Its commands and flags are still checked.
NOT_RUN = {
    "pip install": "it installs packages",
    "python -m validation": "it is a benchmark, or needs other people's data",
    "tcp://head": "it needs a remote cluster",
    "git show": "it needs the reader's repository",
    "cornerwave roughness": "tests/cli/test_roughness.py runs it, and checks its answer",
}
TUTORIAL = CHECKOUT / "docs" / "tutorial.md"  # tests/cli/test_tutorial.py follows it, and checks its answers

# Synthetic stand-ins for files that the reader brings.
HOUSE = """<osm version="0.6">
<node id="1" lat="60.1700" lon="24.9450"/><node id="2" lat="60.1700" lon="24.9456"/>
<node id="3" lat="60.1703" lon="24.9456"/>
<way id="1"><nd ref="1"/><nd ref="2"/><nd ref="3"/><nd ref="1"/>
<tag k="building" v="yes"/><tag k="building:material" v="stone"/></way>
</osm>"""
CUT = "".join(f"{angle} {min(angle, 360 - angle) / 6}\n" for angle in range(360))
READERS_FILES = {
    "map.osm": HOUSE,
    "town.osm": HOUSE,
    "panel.msi": f"GAIN 15 dBi\nHORIZONTAL 360\n{CUT}VERTICAL 360\n{CUT}",
}
REST_OF_A_SCENE = {
    "frequency": "2 GHz",
    "transmitters": [{"position": [100, 100, 90]}],
    "receivers": [{"points": [[200, 100]]}],
}


class Block(NamedTuple):
    language: str
    text: str
    lead: str | None  # the paragraph before it; None straight after another block


@cache
def tokens(page):
    return MarkdownIt().enable("table").parse(page.read_text(encoding="utf-8"))


def spans(page):
    return [span for token in tokens(page) for span in token.children or ()]


def blocks(page):
    lead = ""
    for token in tokens(page):
        if token.type == "inline":
            lead = token.content
        elif token.type == "fence":
            yield Block(token.info, token.content, lead)
            lead = None


def lines_of(text):
    return text.replace("\\\n", " ").splitlines()


def flags_of(command):
    return {"--help", *(flag for each in command.params for flag in (*each.opts, *each.secondary_opts))}


def run_shell(text):
    printed = ""
    for program, *arguments in filter(None, (shlex.split(line, comments=True) for line in lines_of(text))):
        assert program == "cornerwave", f"cannot run {program}: give the reason in NOT_RUN"
        if "--no-plots" in flags_of(COMMANDS[arguments[0]]):
            arguments.append("--no-plots")
        done = CliRunner().invoke(app, arguments, catch_exceptions=False)
        assert done.exit_code == 0, f"{shlex.join(arguments)}\n{done.output}"
        printed += done.stdout
    return printed


def load_toml(text):
    given = tomllib.loads(text)
    rest = {key: part for key, part in REST_OF_A_SCENE.items() if given.keys().isdisjoint({key, "include"})}
    Path("block.toml").write_text(text, encoding="utf-8")
    cw.load_scene("block.toml", overrides=rest)


def page_id(page):
    return page.name


@pytest.mark.parametrize("page", [page for page in PAGES if page != TUTORIAL], ids=page_id)
def test_the_examples_work(page, tmp_path, monkeypatch, capsys):
    monkeypatch.chdir(tmp_path)
    if page.parent == CHECKOUT:  # only the README's reader is sure to be in a clone
        shutil.copytree(CHECKOUT / "scenes", "scenes")
    for name, text in READERS_FILES.items():
        Path(name).write_text(text, encoding="utf-8")
    names, printed = {}, ""
    for language, text, lead in blocks(page):
        assert language in {"sh", "python", "toml", "csv", "text", "yaml"}
        if named := re.search(rf"as\s`([\w-]+\.{language})`", lead or ""):
            Path(named[1]).write_text(text, encoding="utf-8")
        if language == "toml":
            load_toml(text)
        elif language == "python":
            exec(compile(text, page.name, "exec"), names)
            printed = capsys.readouterr().out
        elif language == "sh" and not any(mark in text for mark in NOT_RUN):
            printed = run_shell(text)
        elif language == "text" and lead is None:
            assert text in printed


@pytest.mark.parametrize("page", PAGES, ids=page_id)
def test_every_command_and_flag_exists(page, capsys):
    """In every block, run or not, and in the text."""
    quoted = [span.content for span in spans(page) if span.type == "code_inline"]
    shown = [line for block in blocks(page) if block.language != "python" for line in lines_of(block.text)]
    known = set().union(*map(flags_of, [get_command(app), *COMMANDS.values()]))
    for line in quoted + shown:
        for call in re.split(r"&&|\s\|\s", line.partition(" #")[0]):
            flags = set(FLAG.findall(call))
            if found := re.search(r"(?:^|bin/|run: |-m )cornerwave ([a-z]+)", call.strip()):
                assert found[1] in COMMANDS, line
                assert flags <= flags_of(COMMANDS[found[1]]), line
            elif found := re.search(r"-m validation\b( [a-z][\w-]*)?", call):
                with pytest.raises(SystemExit, match="0"):
                    validate([*(found[1] or "").split(), "--help"])
                listed = set(FLAG.findall(capsys.readouterr().out))
                assert flags <= listed, line
                known |= listed
    assert {flag for text in quoted if text.startswith("--") for flag in FLAG.findall(text)} <= known


def anchors(page):
    """As GitHub names them."""
    every = tokens(page)
    titles = (every[place + 1].children for place, token in enumerate(every) if token.type == "heading_open")
    texts = ("".join(span.content for span in title) for title in titles)
    return {re.sub(r"[^\w -]", "", text.lower()).replace(" ", "-") for text in texts}


def links(page):
    """The file and the anchor of each relative link and image."""
    for target in filter(None, (span.attrGet("href") or span.attrGet("src") for span in spans(page))):
        if "://" not in target:
            name, _, anchor = target.partition("#")
            yield (page.parent / name).resolve() if name else page.resolve(), anchor


@pytest.mark.parametrize("page", PAGES, ids=page_id)
def test_links_lead_somewhere(page):
    for file, anchor in links(page):
        assert file.exists(), file.name
        assert not anchor or anchor in anchors(file), f"{file.name}#{anchor}"


def test_every_page_and_figure_is_linked_to():
    linked = {file for page in PAGES for file, _ in links(page) if file != page.resolve()}
    assert {file.resolve() for file in CHECKOUT.glob("docs/**/[!.]*.*")} <= linked


def test_no_excuse_outlives_its_block():
    shell = "".join(block.text for page in PAGES for block in blocks(page) if block.language == "sh")
    assert [mark for mark in NOT_RUN if mark not in shell] == []


@pytest.mark.parametrize(("page", "names"), [("results.md", cw.__all__), ("scene-format.md", BUILT_IN)])
def test_the_lists_are_whole(page, names):
    assert set(names) <= {span.content for span in spans(CHECKOUT / "docs" / page)}


def test_ci_runs_the_readmes_test_command():
    (command,) = [block.text.strip() for block in blocks(CHECKOUT / "README.md") if "pytest" in block.text]
    assert command in (CHECKOUT / ".ci" / "run").read_text(encoding="utf-8")
