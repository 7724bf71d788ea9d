import pytest

import ou_exits as ox
from ou_exits.selection.groups import group_numbers

NAMES = ("CVX", "KO", "XOM")


@pytest.mark.parametrize(
    "text",
    [
        "XOM,energy\nko,staples\n\nCVX,energy\nPEP,staples\n",
        "\ufeffSector;Ticker\r\nenergy;XOM\r\nstaples;KO\r\nenergy;CVX\r\n",
        'Symbol,Name,GICS Sector\nXOM,"Exxon, Inc",Energy\nKO,Coke,Staples\nCVX,Chevron,Energy\n',
    ],
)
def test_files_as_users_have_them(text, tmp_path):
    (path := tmp_path / "groups.csv").write_bytes(text.encode())
    assert group_numbers(path, NAMES) == (0, 1, 0)


def test_those_left_out_form_a_group_with_a_warning():
    with pytest.warns(ox.OUExitsWarning, match="CVX, XOM"):
        assert group_numbers({"KO": "staples"}, NAMES) == (0, 1, 0)


@pytest.mark.parametrize(
    ("groups", "message"),
    [
        ({"PEP": "staples"}, "none of the instruments"),
        ({"energy": ["XOM", "CVX"]}, "maps each symbol"),
        ({"XOM": "energy", "xom": "staples"}, "two groups"),
        (["XOM"], "must be a file"),
        ("no such file.csv", "no such file.csv does not exist"),
    ],
)
def test_bad_groups_are_named(groups, message):
    with pytest.raises(ox.OUExitsError, match=message):
        group_numbers(groups, NAMES)
