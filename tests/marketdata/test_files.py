"""Containers, damage and limits."""

import bz2
import gzip
import lzma
import zipfile

import pandas as pd
import pytest

from ou_exits import DataError, SettingsError
from ou_exits.marketdata import data_notes, limits, read_bars, read_universe
from ou_exits.marketdata.parsing.files import layout
from tests.marketdata.made_up import assert_same_bars, counts, made_up_bars

BARS = made_up_bars()
TEXT = BARS.to_csv()


@pytest.mark.parametrize("pack", [gzip.compress, bz2.compress, lzma.compress])
def test_packed_files_are_known_by_content(pack, write):
    packed = pack(TEXT.encode())
    assert_same_bars(read_bars(write(packed, "prices.dat")), BARS)
    with pytest.raises(DataError, match=r"prices.csv"):
        read_bars(write(packed[:-30]))


def test_an_archive_may_hold_notices_and_several_instruments(tmp_path):
    path = tmp_path / "all.zip"
    with zipfile.ZipFile(path, "w") as archive:
        archive.writestr("AAA.csv", TEXT)
        archive.writestr("readme.txt", "Thank you for downloading.")
        archive.writestr("__MACOSX/._AAA.csv", b"\0\5")
    assert_same_bars(read_bars(path), BARS)
    with zipfile.ZipFile(path, "a") as archive:
        archive.writestr("more/BBB.csv", (2 * BARS).to_csv())
    with pytest.raises(DataError, match=r"AAA, BBB.*--symbol"):
        read_bars(path)
    assert_same_bars(read_bars(path, symbol="BBB"), 2 * BARS)


def test_parquet(tmp_path):
    pytest.importorskip("pyarrow")
    bars = made_up_bars(freq="h", tz="Asia/Tokyo")
    bars.to_parquet(tmp_path / "a.parquet")
    assert_same_bars(read_bars(tmp_path / "a.parquet"), bars)
    (tmp_path / "b.parquet").write_bytes((tmp_path / "a.parquet").read_bytes()[:-40])
    with pytest.raises(DataError, match=r"b.parquet is a damaged"):
        read_bars(tmp_path / "b.parquet")


def test_workbook_with_a_cover_sheet_titles_and_a_margin(tmp_path):
    path = tmp_path / "book.xlsx"
    with pd.ExcelWriter(path) as book:
        pd.DataFrame(["About these data"]).to_excel(book, sheet_name="Cover")
        pd.DataFrame([["Prices", "daily"]]).to_excel(book, sheet_name="Data", header=False)
        BARS.to_excel(book, sheet_name="Data", startrow=3, startcol=1)
    assert_same_bars(read_bars(path), BARS)


def test_workbook_with_a_sheet_for_each_instrument_or_merged_headers(tmp_path):
    with pd.ExcelWriter(tmp_path / "sheets.xlsx") as book:
        BARS.to_excel(book, sheet_name="AAA")
        (2 * BARS).to_excel(book, sheet_name="BBB")
    pd.concat({"AAA": BARS, "BBB": 2 * BARS}, axis=1).to_excel(tmp_path / "merged.xlsx")
    both = pd.concat({"AAA": BARS, "BBB": 2 * BARS}, axis=1, names=["Ticker", "Price"])
    both.swaplevel(axis=1).sort_index(axis=1).to_excel(tmp_path / "yfinance.xlsx")
    for name in ("sheets.xlsx", "merged.xlsx", "yfinance.xlsx"):
        assert_same_bars(read_universe(tmp_path / name)["BBB"], 2 * BARS)


@pytest.mark.parametrize(
    ("content", "cause"),
    [
        (b"", "is empty"),
        (b"Date,Close\n", "no row with a date and a price"),
        (b"Date,Close\n2024-01-02,null\n", "no row with a date and a price"),
        (b"1.5\n1.6\n1.7\n", "no row with a date and a price"),
        (b'{"Note": "Too many requests"}', "is JSON"),
        (b"<!DOCTYPE html><html>", "is a web page"),
        (b"\xd0\xcf\x11\xe0\xa1\xb1", "Excel"),
        (bytes(range(256)) * 9, "binary"),
    ],
)
def test_what_is_not_prices_is_named(content, cause, write):
    with pytest.raises(DataError, match=rf"prices.csv.*{cause}"):
        read_bars(write(content))


def test_a_wrong_path_gets_a_suggestion(write, tmp_path):
    write(TEXT)
    with pytest.raises(DataError, match=r"does not exist. Did you mean 'prices.csv'"):
        read_bars(tmp_path / "price.csv")
    with pytest.raises(DataError, match="is a folder"):
        read_bars(tmp_path)


@pytest.mark.parametrize("line", [2, 20, 41])
@pytest.mark.parametrize(
    ("damage", "cause"),
    [
        (lambda row: row.replace(",1", ",1,", 1), "more fields"),
        (lambda row: row.replace(",1", ",1,"), "more fields"),
        (lambda row: ",".join(row.split(",")[:1] + row.split(",")[2:]), "field is missing"),
        (lambda row: row.replace(",", ',"', 1), "quote"),
        (lambda row: row.replace(".", "\0", 1), "binary"),
    ],
)
def test_a_damaged_line_is_named(damage, cause, line, write):
    rows = TEXT.splitlines()
    rows[line - 1] = damage(rows[line - 1])
    with pytest.raises(DataError, match=rf"prices.csv, line {line + 2}: .*{cause}"):
        read_bars(write("Title\n\n" + "\n".join(rows) + "\n"))


def test_unquoted_decimal_commas_are_refused(write):
    with pytest.raises(DataError, match="line 2: more fields"):
        read_bars(write("Date,Close\n2024-01-02,12,5\n2024-01-03,12,75\n"))


def test_a_last_line_cut_short_is_dropped_and_counted(write):
    bars = read_bars(write(TEXT[: TEXT.rindex(",") - 4]))
    assert_same_bars(bars, BARS[:-1])
    assert counts(data_notes(bars)) == {"dropped": 1}


def test_files_joined_end_to_end(write):
    assert_same_bars(read_bars(write(BARS[:20].to_csv() + "\n\ufeff" + BARS[20:].to_csv())), BARS)
    with pytest.raises(DataError, match="line 22: a second header"):
        read_bars(write(BARS[:20].to_csv() + BARS.iloc[20:, ::-1].to_csv()))


def test_totals_and_dividend_rows_are_not_bars(write):
    rows = TEXT.splitlines()
    rows.insert(9, "2023-12-27,0.24 Dividend")
    bars = read_bars(write("\n".join([*rows, "Total,1,2,3,4,5"]) + "\n"))
    assert_same_bars(bars, BARS)
    assert counts(data_notes(bars)) == {"dropped": 2}


def test_line_numbers_allow_for_line_breaks_in_quotes(write):
    text = 'date,close,remark\n2024-01-02,1.5,"two\nlines"\n2024-01-03,1.6,\n2024-01-04,oops,\n'
    with pytest.raises(DataError, match="line 5"):
        read_bars(write(text))


def test_a_guessed_encoding_is_noted_and_can_be_named(write):
    path = write("date,Газпром\n2024-01-02,1.5\n", encoding="koi8_r")
    assert "encoding" in counts(data_notes(read_bars(path)))
    assert list(read_universe(path, encoding="koi8_r")) == ["Газпром"]
    with pytest.raises(DataError, match=r"line 1: not valid utf-8.*--encoding"):
        read_bars(path, encoding="utf-8")
    with pytest.raises(SettingsError, match="--encoding"):
        read_bars(path, encoding="klingon")


def test_large_files_with_thousands_marks_read_the_same(write, monkeypatch):
    monkeypatch.setattr(layout, "_BULK_BYTES", 0)
    text = BARS.map(lambda x: f"{x:,.2f}".translate(str.maketrans(",.", ".,")))
    assert_same_bars(read_bars(write(text.to_csv(sep=";", date_format="%d.%m.%Y"))), BARS)


@pytest.mark.parametrize("pack", [bytes, gzip.compress, bz2.compress])
def test_limits_hold_for_unpacked_content(pack, write, monkeypatch):
    with pytest.raises(DataError, match=r"line 42: longer than the limit of 1 MiB"):
        read_bars(write(pack(TEXT.encode() + b"1" * (limits.MAX_LINE_BYTES + 1))))
    monkeypatch.setattr(limits, "MAX_FILE_BYTES", 20_000)
    with pytest.raises(DataError, match="larger than the limit"):
        read_bars(write(pack(TEXT.encode() * 20)))


def test_too_many_columns_are_refused(write):
    with pytest.raises(DataError, match="line 2: more than the limit of 50,000 columns"):
        read_bars(write("date,close\n2024-01-02,1" + "," * limits.MAX_COLUMNS))


def test_an_archive_is_refused_by_its_declared_size(tmp_path, monkeypatch):
    with zipfile.ZipFile(tmp_path / "big.zip", "w", zipfile.ZIP_DEFLATED) as archive:
        archive.writestr("big.csv", TEXT * 20)
    monkeypatch.setattr(limits, "MAX_FILE_BYTES", 20_000)
    with pytest.raises(DataError, match="larger than the limit"):
        read_bars(tmp_path / "big.zip")
