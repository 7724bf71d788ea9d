"""Mutated price and settings files give a result or an OUExitsError, and nothing else.

FUZZ_ROUNDS=5000 pytest tests/test_fuzz.py runs it for longer.
"""

import gzip
import io
import lzma
import os
import random
import re
import zipfile
from contextlib import suppress

import numpy as np
import pandas as pd
import pytest

import ou_exits as ox
from ou_exits.marketdata import LineParser, load_market, load_universe
from ou_exits.orders.basket import read_contracts
from ou_exits.orders.held import read_held
from ou_exits.settings.portfolio_file import read_portfolio_file
from tests.marketdata.made_up import made_up_bars

pytestmark = pytest.mark.filterwarnings("ignore")
ROUNDS = int(os.environ.get("FUZZ_ROUNDS", 30))
ONCE_FAILED = {
    "plain": [61, 298],
    "zones": [163],
    "parts": [78, 1184],
    "contracts": [591],
    "parquet": [38],
}
WORDS = """0 -0 -1 1e308 -1e308 1e-320 1e999 nan inf 99999999999999999999999 1,5 1.2.3 ² ٣ " "" , ;
    | % ( ) true [] [1,2,3] [[1]] {} {a=1} 0001-01-01 9999-12-31 2024-02-30 1979-05-27T07:32:00Z
    24:00:00 12:00 01/02/03 +99:99 2024-01-02T00:00+01:00 date close symbol contract volume year"""
TOKENS = [*WORDS.split(), "", " ", "\n", "\r", "\t", "\0", "\ufeff", "9" * 400, "9" * 5000]
OPTIONS = [{}] * 6 + [
    {"resample": "1w"},
    {"resample": "2h"},
    {"tz": "America/New_York"},
    {"start": "2024"},
    {"dayfirst": True},
    {"decimal": ","},
    {"price": "2"},
    {"encoding": "utf-16"},
]


def _binary(write):
    write(stream := io.BytesIO())
    return stream.getvalue()


def _zipped(stream):
    with zipfile.ZipFile(stream, "w", zipfile.ZIP_BZIP2) as archive:
        archive.writestr("a.csv", DAILY.to_csv())


DAILY, HOURLY = made_up_bars(14), made_up_bars(14, freq="h", tz="Europe/Berlin")
EPOCHS = HOURLY.set_axis(HOURLY.index.as_unit("ms").asi8)
PARTS = {"year": DAILY.index.year, "month": DAILY.index.month, "day": DAILY.index.day}
PRICES = {
    "plain": DAILY.assign(adj_close=DAILY.close / 2).to_csv(),
    "zones": HOURLY.to_csv(),
    "german": "Kurse\n\n" + DAILY.to_csv(sep=";", decimal=",", date_format="%d.%m.%Y"),
    "epochs": EPOCHS.to_csv(header=False),
    "two_columns": HOURLY.to_csv(date_format="%Y%m%d %H%M%S", header=False).replace(" ", ","),
    "parts": DAILY.assign(**PARTS).to_csv(index=False),
    "long": pd.concat([DAILY.assign(symbol="A"), DAILY.assign(symbol="B")]).to_csv(),
    "stacked": pd.concat({"A": DAILY, "B": DAILY}, axis=1).to_csv(),
    "contracts": DAILY.assign(contract=np.arange(14) // 5).to_csv(),
    "gzip": gzip.compress(DAILY.to_csv().encode(), mtime=0),
    "xz": lzma.compress(DAILY.to_csv().encode()),
    "zip": _binary(_zipped),
    "parquet": _binary(DAILY.to_parquet),
    "xlsx": _binary(DAILY.to_excel),
}


def mutated(content, rng):
    """One to three changes: to a byte, a cell, a line, or a cell of every line."""
    data = content.encode() if isinstance(content, str) else content
    for _ in range(rng.randint(1, 3)):
        at, token = rng.randrange(len(data) + 1), rng.choice(TOKENS).encode()
        cells, lines = re.split(rb"([,;\n=])", data), data.split(b"\n")
        kind = rng.randrange(7) if isinstance(content, str) else rng.choice([0, 0, 0, 1])
        if kind == 0:
            data = data[:at] + bytes([rng.randrange(256)]) + data[at + 1 :]
        elif kind == 1:
            data = data[:at] + data[at + rng.choice([1, 9, 9999]) :]
        elif kind == 2:
            data = data[:at] + token + data[at:]
        elif kind in (3, 4):
            cell = 2 * rng.randrange(len(cells[: rng.choice([16, None])]) // 2 + 1) - 2
            cells[cell % len(cells)] = token
            data = b"".join(cells)
        elif kind == 5:
            lines.insert(rng.randrange(len(lines)), rng.choice(lines))
            data = b"\n".join(lines)
        else:
            column = rb"(?m)(?<=\n)((?:[^,;=\n]*[,;=]){%d})[^,;\n]*" % rng.randrange(6)
            data = re.sub(column, lambda found, token=token: found[1] + token, data)
    return data


@pytest.mark.parametrize("name", PRICES)
def test_prices(name, tmp_path):
    for seed in [*range(ROUNDS), *ONCE_FAILED.get(name, ())]:
        rng = random.Random(f"{name} {seed}")
        data, options = mutated(PRICES[name], rng), rng.choice(OPTIONS)
        (path := tmp_path / f"{seed}.csv").write_bytes(data)
        with suppress(ox.OUExitsError):
            for leg in rng.choice([load_market, load_universe])(path, **options).legs:
                assert leg.index.is_monotonic_increasing
                assert leg.index.is_unique
                assert np.isfinite(leg.dropna(subset="close").iloc[:, :4]).all(axis=None)
        with suppress(ox.OUExitsError):
            if seed % 3 == 0 and (parser := LineParser.detect(data)):
                parser.parse(mutated(PRICES[name], rng))
        path.unlink()


@pytest.mark.parametrize(
    ("read", "text"),
    [
        (read_held, 'Account\nsymbol;quantity;side\nEWA;1.500,5;long\n"EWC";200;short\n'),
        (read_contracts, "instrument,Symbol,SecType\nCL,CL,FUT\nA,B,STK\n"),
        (
            read_portfolio_file,
            'risk = 0.02\nspreads = ["A/B", {A = 2, B = -3}]\ngroups = "g.csv"\n'
            "[instruments.A]\nmultiplier = 1000\nshortable = false\n",
        ),
    ],
    ids=["holdings", "contracts", "portfolio"],
)
def test_lists(read, text, tmp_path):
    for seed in range(10 * ROUNDS):
        (path := tmp_path / "list").write_bytes(mutated(text, random.Random(seed)))
        with suppress(ox.OUExitsError):
            assert read(path) is not None


def test_settings(tmp_path):
    ox.Settings(fee=(0.01, 0.02), session="09:30-16:00").to_toml(path := tmp_path / "a.toml")
    text = path.read_text()
    for seed in range(20 * ROUNDS):
        path.write_bytes(mutated(text, random.Random(seed)))
        with suppress(ox.OUExitsError):
            settings = ox.Settings.from_toml(path)
            assert ox.Settings(**settings.to_dict()) == settings
