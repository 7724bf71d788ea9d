"""All that release 6b4361c offered to programs is still there. Never regenerate the record."""

import contextlib
import gzip
from pathlib import Path

from tests.release.surface import calls, flags, json_keys


def test_no_call_flag_or_json_key_has_gone(tmp_path):
    recorded = gzip.decompress(Path(__file__).with_name("surface.txt.gz").read_bytes())
    with contextlib.chdir(tmp_path):
        now = {*calls(), *flags(), *json_keys()}
    assert sorted(set(recorded.decode().splitlines()) - now) == []
