"""What the README and the results page tell a new user works as written."""

import re
from pathlib import Path

import pytest

CHECKOUT = Path(__file__).parents[1]


def code_blocks(page, language):
    return re.findall(rf"```{language}\n(.*?)```", (CHECKOUT / page).read_text(encoding="utf-8"), re.DOTALL)


@pytest.mark.parametrize("page", ["README.md", "docs/results.md"])
def test_the_python_example_runs(page, monkeypatch, capsys):
    monkeypatch.chdir(CHECKOUT)
    (example,) = code_blocks(page, "python")
    exec(example, {})
    assert "nlos" in capsys.readouterr().out


def test_ci_runs_the_test_command():
    (command,) = [block.strip() for block in code_blocks("README.md", "sh") if "pytest" in block]
    assert command in (CHECKOUT / ".ci" / "run").read_text(encoding="utf-8")
