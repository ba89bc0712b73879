import sys

import pytest

from cornerwave.cli import progress


def shown(monkeypatch, capsys, on_terminal, seconds):
    clock = [0.0]
    monkeypatch.setattr(progress, "monotonic", lambda: clock[0])
    monkeypatch.setattr(sys.stderr, "isatty", lambda: on_terminal)
    monkeypatch.setenv("TERM", "xterm")
    with progress.progress("Tracing") as update:
        for step in range(1, 100):
            clock[0] = seconds * step / 100
            update(step / 100)
    return capsys.readouterr().err


@pytest.mark.parametrize("on_terminal", [True, False])
def test_a_short_stage_is_silent(monkeypatch, capsys, on_terminal):
    assert shown(monkeypatch, capsys, on_terminal, seconds=0.5) == ""


def test_a_log_gets_a_line_every_ten_seconds(monkeypatch, capsys):
    assert shown(monkeypatch, capsys, False, seconds=25) == "Tracing: 40%\nTracing: 80%\n"


def test_a_terminal_gets_a_bar(monkeypatch, capsys):
    output = shown(monkeypatch, capsys, True, seconds=25)
    assert "━" in output and "99%" in output
