"""What Windows needs, as far as Linux can show it. test_workers.py has the spawned workers."""

import io
import sys

import pytest

import ou_exits as ox
from ou_exits.cli import main


@pytest.mark.parametrize("terminal", [False, True])
@pytest.mark.parametrize(
    "line", ["scan --no-pairs", "study --each --grid window=60 --check-bars 0"]
)
def test_a_cp1252_console_shows_names_that_it_cannot_spell(tmp_path, monkeypatch, line, terminal):
    closes = ox.simulate(900, half_life=3)["close"]
    closes.to_frame("日経").assign(Zürich=closes[::-1].to_numpy()).to_csv(tmp_path / "p.csv")

    class Console(io.TextIOWrapper):
        def isatty(self):
            return terminal

    console = Console(io.BytesIO(), "cp1252", write_through=True)
    monkeypatch.setattr(sys, "stdout", console)
    monkeypatch.setattr(sys, "stderr", console)
    assert main([*line.split(), str(tmp_path / "p.csv"), "--csv", str(tmp_path / "t.csv")]) == 0
    assert "Zürich" in console.buffer.getvalue().decode("cp1252")
    assert "日経" in (tmp_path / "t.csv").read_text(encoding="utf-8")
