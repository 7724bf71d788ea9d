"""Every page's code and commands run, in order, in a folder of invented price files."""

import contextlib
import re
import shlex
from pathlib import Path

import pytest

import ou_exits as ox
from ou_exits.cli import main
from ou_exits.settings import NAMES
from ou_exits.trading.records import BLOCKS
from tests.worlds import pair

ROOT = Path(__file__).parent.parent
PAGES = [ROOT / "README.md", *sorted(ROOT.glob("docs/*.md"))]
SET_UP = ("pip", "python", "make", ".")  # `.ci/run` is what tries these


def text_of(name):
    return (ROOT / name).read_text(encoding="utf-8")


def run_commands(script):
    for line in script.replace("\\\n", " ").splitlines():
        words = shlex.split(line, comments=True)
        if words and words[0] not in SET_UP:
            assert words[0] == "ou-exits", line
            assert main(words[1:]) == 0, line


def write_downloads(folder):
    folder.mkdir()
    closes = ox.simulate_universe(8, 1200)
    closes.columns = ["EWA", "EWC", "GLD", "GDX", "SLV", "RB", "HO", "CL"]
    for name, close in closes.items():
        close.rename("close").to_csv(folder / f"{name}.csv")


@pytest.mark.parametrize("page", PAGES, ids=lambda page: page.name)
def test_the_page_runs(page, tmp_path):
    blocks = re.findall(r"^```(\w*)\n(.*?)^```", text_of(page), re.MULTILINE | re.DOTALL)
    names = {"__name__": "__main__"}
    with contextlib.chdir(tmp_path):
        ox.simulate(1500, ohlc=True).to_csv("prices.csv")
        for leg, file in zip(pair(1500, seed=0), ("a.csv", "b.csv"), strict=True):
            leg.to_csv(file)
        write_downloads(Path("downloads"))
        for language, code in blocks:
            assert language in ("python", "sh", "toml", "text", "json")
            if language == "python":
                exec(compile(code, page.name, "exec"), names)
            elif language == "sh":
                run_commands(code)
            elif language == "toml" and (named := re.match(r"# (\S+\.toml)\n", code)):
                Path(named[1]).write_text(code, encoding="utf-8")


@pytest.mark.parametrize("page", PAGES, ids=lambda page: page.name)
def test_links_lead_somewhere(page):
    for target, anchor in re.findall(r"\]\((?!https?:)([^)#]*)#?([^)]*)\)", text_of(page)):
        linked = page.parent / target if target else page
        assert linked.exists(), target
        if anchor:
            titles = re.findall(r"^#+ (.*)", text_of(linked).lower(), re.MULTILINE)
            assert anchor in [re.sub(r"[^\w -]", "", title).replace(" ", "-") for title in titles]


@pytest.mark.parametrize(
    ("page", "names"),
    [
        ("docs/settings.md", [f"`{name}`" for name in NAMES]),
        ("docs/api.md", [f"`{name}" for name in ox.__all__]),
        ("docs/report.md", [f"`{name}`" for name in BLOCKS[1:]]),
        ("README.md", [f"docs/{page.name}" for page in PAGES[1:]]),
    ],
)
def test_nothing_is_left_out(page, names):
    assert [name for name in names if name not in text_of(page)] == []
