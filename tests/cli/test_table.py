"""`ou-exits table`. The table itself is tested with the solver."""

from pathlib import Path

import ou_exits as ox


def test_info_is_the_default_and_json_may_come_first(shell):
    facts = shell.json("table")
    assert facts == shell.json("table info")
    assert facts["size_bytes"] == Path(facts["path"]).stat().st_size
    assert shell.run("table --json info").out == shell.run("table info --json").out
    assert "theta 0 to 5" in shell.text("table")


def test_check_passes_the_shipped_table_and_exits_1_on_a_bad_one(shell, monkeypatch):
    assert shell.json("table check --samples 4")["passed"]

    def better(*point):
        rule = ox.optimize(*point)
        return ox.ExitRule(rule.stop, rule.take, rule.horizon, rule.sharpe + 0.1)

    monkeypatch.setattr("ou_exits.solver.table.inspection.optimize", better)
    assert "Failed" in shell.run("table check --samples 2", status=1).out


def test_build_passes_its_flags_on_and_keeps_progress_off_standard_output(shell, monkeypatch):
    def build_table(path, workers, progress):  # tests/solver runs the real one
        progress(workers, workers)
        path.write_bytes(b"table")
        return path

    monkeypatch.setattr("ou_exits.solver.table.build.build_table", build_table)
    monkeypatch.setattr("ou_exits.solver.table.annual.build_annual_table", Path.touch)
    out, err = shell.run("table build --output t.npy --workers 3 --json")
    assert '"size_bytes": 5' in out
    assert Path("t.annual.npy").exists()
    assert err == "Solving: 3 of 3\n"
