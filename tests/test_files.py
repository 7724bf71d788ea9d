import errno
import os

import pytest

from ou_exits import OUExitsError
from ou_exits._io.files import check_output, write_atomically


def test_a_failed_write_keeps_the_old_file_and_leaves_no_draft(tmp_path, monkeypatch):
    def disk_full(_):
        raise OSError(errno.ENOSPC, os.strerror(errno.ENOSPC))

    write_atomically(tmp_path / "out.csv", "old")
    monkeypatch.setattr(os, "fsync", disk_full)
    with pytest.raises(OUExitsError, match="No space left"):
        write_atomically(tmp_path / "out.csv", "new")
    assert [(file.name, file.read_text()) for file in tmp_path.iterdir()] == [("out.csv", "old")]


@pytest.mark.parametrize("link", [os.symlink, os.link])
def test_an_input_is_safe_under_any_name(tmp_path, link):
    prices = tmp_path / "prices.csv"
    prices.write_text("prices")
    link(prices, tmp_path / "alias.csv")
    with pytest.raises(OUExitsError, match="is an input"):
        check_output(tmp_path / "alias.csv", [prices])


@pytest.mark.parametrize(("name", "message"), [(".", "is a folder"), ("no/x", "does not exist")])
def test_a_place_that_cannot_hold_a_file_is_named(tmp_path, name, message):
    with pytest.raises(OUExitsError, match=message):
        write_atomically(tmp_path / name, "report")
