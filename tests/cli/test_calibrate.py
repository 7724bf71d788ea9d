"""`ou-exits calibrate`."""

import numpy as np
import pandas as pd
import pytest

import ou_exits as ox


@pytest.mark.parametrize("files", [["prices.csv"], ["a.csv", "b.csv"]])
def test_the_figures_are_the_librarys(shell, files):
    expected = ox.calibrate(*files, window=100)
    figures = shell.json(f"calibrate {' '.join(files)} --window 100 --output fits.csv")
    columns = ["kappa", "mean", "sigma", "half_life", "theta", "pvalue", "hedge"]
    np.testing.assert_allclose(pd.read_csv("fits.csv")[columns], expected[columns], rtol=1e-9)
    assert figures["latest"]["half_life"] == pytest.approx(expected["half_life"].iloc[-1])
    passing = (expected["status"] == "ok") & (expected["pvalue"] <= 0.05)
    assert figures["gate_open_bars"] == passing.sum()
    assert sum(figures["statuses"].values()) == figures["bars"] == len(expected)


def test_the_text_gives_the_gate_or_why_there_is_no_estimate(shell):
    assert "the gate is open" in shell.text("calibrate a.csv b.csv")
    assert "the gate is shut" in shell.text("calibrate prices.csv --max-pvalue 1e-30")
    assert "No estimate at the last bar: the window" in shell.text("calibrate short.csv")


def test_of_a_settings_file_only_the_calibration_counts(shell):
    ox.Settings(window=100, fee=(1, 2), kappa=9, mean=0, sigma=1).to_toml("s.toml")
    expected = shell.json("calibrate prices.csv --window 100")
    assert shell.json("calibrate prices.csv --config s.toml") == expected


def test_the_bank_gives_the_chance_of_reversion_in_place_of_a_gate(shell):
    expected = ox.calibrate("prices.csv", estimator="bank")
    figures = shell.json("calibrate prices.csv --preset adaptive")
    for name in ("theta", "theta_se", "p_revert"):
        assert figures["latest"][name] == pytest.approx(expected[name].iloc[-1])
    assert figures["reverting_bars"] == (expected["p_revert"] > 0.5).sum()
    assert "gate" not in shell.text("calibrate prices.csv --estimator bank")
