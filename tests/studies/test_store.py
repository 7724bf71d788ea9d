import shutil
import sqlite3
from contextlib import closing

import numpy as np
import pandas as pd
import pytest

import ou_exits as ox
from tests.studies import make_fixture as version_1
from tests.studies.helpers import GRID, WIDE, findings, interrupt, study


@pytest.fixture
def store(tmp_path):
    return tmp_path / "study.db"


def execute(store, statement):
    with closing(sqlite3.connect(store)) as database, database:
        database.execute(statement)


def resumed(result):
    return result.to_dict()["trials"]["resumed"]


def test_an_interrupted_study_resumes_where_it_stopped(bars, store):
    saved, seen = interrupt(100, bars, grid=WIDE, store=store), []
    result = study(bars, grid=WIDE, store=store, progress=lambda done, total: seen.append(done))
    assert 100 <= saved == resumed(result) == seen[0] < seen[-1] == 216
    assert findings(result) == findings(study(bars, grid=WIDE))


def test_the_cached_store_is_per_study_and_goes_when_it_is_done(bars, cache):
    saved = interrupt(1, bars, grid=WIDE, store=True)
    assert resumed(study(bars * 2, grid=WIDE, store=True)) == 0
    assert resumed(study(bars, grid=WIDE, store=True)) == saved
    assert not list(cache.iterdir())


def test_another_way_of_choosing_needs_no_new_trials(bars, store):
    study(bars, store=store)
    result = study(bars, store=store, anchored=True, min_trades=3)
    assert resumed(result) == 6
    assert findings(result) == findings(study(bars, anchored=True, min_trades=3))


@pytest.mark.parametrize(
    ("change", "message"),
    [
        ({"commission": 0.001}, "commission was 0.0 and is now 0.001"),
        ({"grid": {**GRID, "entry": [0.6, 1.0, 1.5]}}, "settings to search have changed"),
        ({"folds": 4}, "folds have changed"),
    ],
)
def test_changed_settings_are_refused_and_nothing_is_lost(bars, store, change, message):
    study(bars, store=store)
    before = store.read_bytes()
    with pytest.raises(ox.OUExitsError, match=message):
        study(bars, store=store, **change)
    assert store.read_bytes() == before


def test_changed_data_is_refused(bars, store):
    study(bars, store=store)
    nudged = bars.copy()
    nudged.loc[nudged.index[900], "high"] += 1e-9
    for changed in (nudged, bars[:-1], bars.shift(1, freq="D"), (bars, bars * 2)):
        with pytest.raises(ox.OUExitsError, match="prices have changed"):
            study(changed, store=store)


def test_a_damaged_trial_is_run_again(bars, store):
    whole = study(bars, store=store)
    execute(store, "UPDATE trials SET sums = zeroblob(length(sums)) WHERE setting = 2")
    result = study(bars, store=store)
    assert resumed(result) == 5
    assert findings(result) == findings(whole)


@pytest.mark.parametrize(
    ("spoil", "message"),
    [
        (lambda path: execute(path, "PRAGMA user_version = 2"), "Upgrade ou-exits"),
        (lambda path: execute(path, "PRAGMA application_id = 7"), "not a study's store"),
        (lambda path: path.write_text("date,close\n" * 50), "Cannot use"),
        (lambda path: path.write_bytes(path.read_bytes()[:5000]), "Cannot use"),
    ],
)
def test_a_file_that_is_no_store_of_ours_is_left_alone(bars, store, spoil, message):
    study(bars, store=store)
    spoil(store)
    before = store.read_bytes()
    with pytest.raises(ox.OUExitsError, match=message):
        study(bars, store=store)
    assert store.read_bytes() == before


def test_a_store_that_cannot_be_written_does_not_stop_the_study(bars, store):
    interrupt(0, bars, store=store)
    execute(store, "CREATE TRIGGER t BEFORE INSERT ON trials BEGIN SELECT RAISE(FAIL, 'full'); END")
    with pytest.warns(ox.OUExitsWarning, match="Cannot save"):
        assert findings(study(bars, store=store)) == findings(study(bars))


def test_a_version_1_store_resumes(store):
    shutil.copy(version_1.STORE, store)
    with pytest.warns(ox.OUExitsWarning, match="was begun by ou-exits 0.1.0.* are kept"):
        result = study(version_1.PRICES, store=store, **version_1.OPTIONS)
    saved = pd.read_csv(version_1.SAVED)
    assert resumed(result) == len(saved) < len(result.table)
    kept = result.table[saved.columns][: len(saved)]
    pd.testing.assert_frame_equal(kept, saved, check_dtype=False, rtol=0.01)
    assert result.table["sharpe"].notna().all()


def test_an_earlier_store_is_run_again_where_the_engine_was_corrected(bars, store):
    """That engine filled on bars with no volume, as this one does where volume is unknown."""
    study(bars, store=store)
    execute(store, "UPDATE study SET description = json_remove(description, '$.volumes')")
    thin = bars.assign(volume=np.arange(len(bars)) % 3)
    with pytest.warns(ox.OUExitsWarning, match="other results now, so all are run again"):
        result = study(thin, store=store)
    assert resumed(result) == 0
    assert findings(result) == findings(study(thin)) == findings(study(thin, store=store))
    with pytest.raises(ox.OUExitsError, match="volumes"):
        study(bars, store=store)


def test_stating_a_default_that_a_searched_preset_would_move_is_noticed(bars, store):
    options = {"grid": {"preset": ["classic", "adaptive"]}, "store": store}
    study(bars, **options)
    assert resumed(study(bars, risk=0.01, **options)) == 2
    with pytest.warns(ox.OUExitsWarning, match="all are run again"):
        assert resumed(study(bars, max_loss=1.5, **options)) == 0
