"""Input past the limits is refused by name and in bounded memory; large input takes little."""

import bz2
import gzip
import io
import lzma
import tracemalloc
import zipfile
from contextlib import contextmanager

import numpy as np
import openpyxl
import pandas as pd
import pytest

from ou_exits import DataError, OUExitsWarning
from ou_exits.marketdata import limits, read_bars
from ou_exits.marketdata.parsing.files import archives, delimited, layout, unpacking
from tests.marketdata.made_up import assert_same_bars, made_up_bars

BARS = made_up_bars()
TEXT = BARS.to_csv()
MIB = 2**20
ROWS = b"2024-01-02,1.5\n" * (MIB // 15)


@contextmanager
def memory_below(most):
    tracemalloc.start()
    try:
        yield
        assert tracemalloc.get_traced_memory()[1] < most
    finally:
        tracemalloc.stop()


def zipped(content, method, name="a.csv", declared=None):
    stream = io.BytesIO()
    with zipfile.ZipFile(stream, "w", method) as archive:
        archive.writestr(name, content)
        archive.getinfo(name).file_size = declared or len(content)
    return stream.getvalue()


@pytest.fixture
def small_limits(monkeypatch):
    monkeypatch.setattr(limits, "MAX_FILE_BYTES", 12 * MIB)
    monkeypatch.setattr(unpacking, "_KEPT_UNMEASURED", 1000)
    monkeypatch.setattr(archives, "CHUNK", 2**16)


@pytest.mark.parametrize(
    "pack", [gzip.compress, bz2.compress, lambda x: lzma.compress(x, preset=0)]
)
def test_appended_members_are_measured_before_they_are_kept(pack, write, small_limits):
    path = write(pack(ROWS) * 13)
    with memory_below(3 * MIB), pytest.raises(DataError, match="larger than the limit"):
        read_bars(path)
    assert_same_bars(read_bars(write(pack(TEXT[:99].encode()) + pack(TEXT[99:].encode()))), BARS)


@pytest.mark.parametrize("name", ["a.csv", "xl/workbook.xml"])
@pytest.mark.parametrize("method", [zipfile.ZIP_DEFLATED, zipfile.ZIP_BZIP2, zipfile.ZIP_LZMA])
def test_a_zip_that_understates_its_size(method, name, write, small_limits):
    assert_same_bars(read_bars(write(zipped(TEXT.encode(), method))), BARS)
    path = write(zipped(bytes(24 * MIB), method, name, declared=1000))
    with memory_below(12 * MIB), pytest.raises(DataError, match="Cannot unpack"):
        read_bars(path)


def test_empty_cells_cannot_fill_the_memory(write, tmp_path):
    wide = "date" + ",a" * 5000 + "\n2024-01-02" + ",1" * 5000 + "\n"
    with pytest.raises(DataError, match="most of them empty"):
        read_bars(write(wide + "\n" * 100_000))
    book = openpyxl.Workbook()
    book.active["A1"], book.active["XFD9000"] = "date", 1
    book.save(tmp_path / "far.xlsx")
    with pytest.raises(DataError, match="limit of 20,000,000 cells"):
        read_bars(tmp_path / "far.xlsx")


def test_the_limit_on_title_rows_is_named(write):
    assert_same_bars(read_bars(write("A title\n" * 1000 + TEXT)), BARS)
    for rows in (1001, 5000):
        with pytest.raises(DataError, match="limit of 1,000 title rows"):
            read_bars(write("A title\n" * rows + TEXT))


@pytest.mark.xfail(pd.__version__.startswith("2."), reason="pandas 2 takes 3.1 times")
def test_reading_takes_under_three_times_the_size_of_the_file(write, monkeypatch):
    monkeypatch.setattr(layout, "_PACKED_BYTES", 0)
    monkeypatch.setattr(delimited, "_CELLS_IN_A_BLOCK", 2**15)
    bars = made_up_bars(1000, freq="min")
    bars = pd.concat([bars] * 100).set_axis(pd.date_range("2020", periods=100_000, freq="min"))
    path = write(bars.to_csv())
    with memory_below(3 * path.stat().st_size):
        read = read_bars(path)
    assert_same_bars(read, bars)


def test_large_files_are_read_as_small_ones_are(write, monkeypatch):
    monkeypatch.setattr(layout, "_PACKED_BYTES", 0)
    monkeypatch.setattr(delimited, "_CELLS_IN_A_BLOCK", 1)
    bars = made_up_bars(3000, freq="h")
    lines = bars.astype({"volume": int}).to_csv().splitlines()
    lines[1234] = lines[1234].replace(":00,", ":00.000000000,")
    lines[2500:2500] = ["", ",1,2,3,4,5", "2024-01-01 00:00:00,,,,closed,"]
    assert_same_bars(read_bars(write("\n".join(lines))), bars)
    lines[1234] = "2024-02-30 00:00:00,1,1,1,1,1"
    with pytest.raises(DataError, match="line 1235: cannot read '2024-02-30"):
        read_bars(write("\n".join(lines)))


def test_a_volume_under_an_unknown_name_is_found_or_warned_of():
    bars = BARS.rename(columns={"volume": "Gehandelt"}).assign(average=BARS.close.cumsum())
    with pytest.warns(OUExitsWarning, match="'Gehandelt' the volume"):
        assert_same_bars(read_bars(bars), BARS)
    with pytest.warns(OUExitsWarning, match="'Gehandelt' or 'Abschluesse', name it volume"):
        assert not read_bars(bars.assign(Abschluesse=BARS.volume // 7)).volume.any()
    stacked = pd.concat({"A": bars, "B": bars * 2}, axis=1)
    with pytest.warns(OUExitsWarning, match="Gehandelt' the volume"):
        assert_same_bars(read_bars(stacked, symbol="B"), BARS * 2)
    dividends = np.where(np.arange(40) % 20, 0, 0.3)
    assert not read_bars(BARS.iloc[:, :4].assign(paid=dividends)).volume.any()
