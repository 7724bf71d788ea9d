import math
import pickle

import numpy as np
import pytest

import ou_exits as ox
from ou_exits.settings import warn_of_ignored


def test_the_promised_defaults():
    s = ox.Settings()
    assert (s.window, s.entry, s.horizon, s.max_loss) == (250, 1.0, 2.0, 1.5)
    assert (s.commission, s.slippage, s.monitor, s.rule) == (0.0, 0.0, "close", "heat")


@pytest.mark.parametrize(
    ("values", "message"),
    [
        ({"windwo": 5}, "'windwo'. Did you mean 'window'"),
        ({"window": 2}, "'window' .* nearest allowed value is 10"),
        ({"window": 10**9}, "'window' .* at most 1,000,000"),
        ({"window": 99.5}, "'window' must be a whole number"),
        ({"window": "250"}, "'window' must be a number"),
        ({"window": 10**400}, "'window'"),
        ({"entry": math.nan}, "'entry' must be a finite"),
        ({"entry": True}, "'entry' must be a number"),
        ({"cash": -5}, "Did you mean 5"),
        ({"commission": 5}, "0.001 means 0.1%"),
        ({"monitor": "intraday"}, "Did you mean 'intrabar'"),
        ({"log_prices": "no"}, "true or false"),
        ({"hedge": 0}, "other than 0"),
        ({"fee": ()}, "one number, or one for each leg"),
        ({"kappa": 0.1}, "go together"),
        ({"session": "9-5"}, "09:30-16:00"),
        ({"session": "9:30-16:00", "session_zone": "America/NewYork"}, "America/New_York"),
    ],
)
def test_mistakes_name_the_key_and_the_remedy(values, message):
    with pytest.raises(ox.SettingsError, match=message):
        ox.Settings(**values)


def test_numpy_values_become_plain_ones():
    settings = ox.Settings(window=np.int64(50), entry=np.float32(2), log_prices=np.True_)
    assert repr(settings) == repr(ox.Settings(window=50, entry=2.0, log_prices=True))


def test_settings_survive_a_file_and_a_pickle(tmp_path):
    settings = ox.Settings(fee=(1e-7, 2), hedge=-0.5, session="18:00-17:00", horizon_bars=9)
    settings.to_toml(tmp_path / "s.toml")
    assert ox.Settings.from_toml(tmp_path / "s.toml") == settings
    assert pickle.loads(pickle.dumps(settings)) == settings


def test_a_version_1_file_opens_and_a_newer_one_is_refused(tmp_path):
    path = tmp_path / "s.toml"
    path.write_text('version = 1\nwindow = 100\nrule = "zscore"\nfee = [0.5, 1.0]\n')
    assert ox.Settings.from_toml(path) == ox.Settings(window=100, rule="zscore", fee=(0.5, 1))
    path.write_text("version = 2\n")
    with pytest.raises(ox.SettingsError, match="Upgrade"):
        ox.Settings.from_toml(path)


def test_a_preset_supplies_defaults_and_what_is_given_overrides_it():
    adaptive = ox.Settings(preset="adaptive")
    assert (adaptive.estimator, adaptive.objective, adaptive.max_loss) == ("bank", "annual", 3.0)
    assert ox.Settings(estimator="bank", objective="annual").replace(preset="adaptive") == adaptive
    assert adaptive.replace(preset="classic") == ox.Settings()
    assert adaptive.replace(rule="zscore").entry == ox.Settings().entry
    for given in ({"max_loss": 1.5}, {"estimator": "window"}, {"entry": 1.0, "fee": 2.0}):
        at_once = ox.Settings(preset="adaptive", **given)
        assert at_once.to_dict() == adaptive.to_dict() | given
        assert ox.Settings(**given).replace(preset="adaptive") == at_once
        assert (
            pickle.loads(pickle.dumps(ox.Settings(**given))).replace(preset="adaptive") == at_once
        )


def test_saved_settings_keep_their_values_and_can_change_their_preset(tmp_path):
    path = tmp_path / "s.toml"
    for settings in (ox.Settings(horizon=3), ox.Settings(preset="adaptive", estimator="window")):
        settings.to_toml(path)
        for loaded in (ox.Settings.from_toml(path), ox.Settings(**settings.to_dict())):
            assert loaded == settings
            assert loaded.replace(preset="adaptive") == settings.replace(preset="adaptive")
    path.write_text("version = 1\nmax_loss = 1.5\n")
    assert ox.Settings.from_toml(path).replace(preset="adaptive").max_loss == 1.5


@pytest.mark.parametrize(
    ("values", "message"),
    [
        ({"take": 2}, "take=2.0 is ignored: only rule='fixed'"),
        ({"rule": "zscore", "horizon": 3}, "horizon=3.0 is ignored"),
        ({"rule": "fixed", "objective": "annual"}, "objective='annual' is ignored"),
        ({"preset": "adaptive", "window": 100}, "window=100 is ignored: only estimator='window'"),
        ({"kappa": 0.1, "mean": 0, "sigma": 1, "max_pvalue": 0.5}, "max_pvalue=0.5 is ignored"),
    ],
)
def test_a_setting_without_effect_draws_a_warning(values, message):
    with pytest.warns(ox.OUExitsWarning, match=message):
        warn_of_ignored(ox.Settings(**values))


@pytest.mark.filterwarnings("error")
def test_settings_that_are_read_or_left_alone_draw_none():
    warn_of_ignored(ox.Settings(take=2), ["heat", "fixed"])
    warn_of_ignored(ox.Settings(**ox.Settings(preset="adaptive", rule="zscore").to_dict()))
