"""Real processes and real signals."""

import signal
import subprocess
import sys
from pathlib import Path

import pytest

from ou_exits.paper import JournalError, paper_status, paper_trade
from tests.paper.helpers import BUSY, prices, wait_for

ROOT = Path(__file__).parents[2]
COMMAND = [sys.executable, "-c", "import sys; from ou_exits.cli import main; sys.exit(main())"]
pytestmark = pytest.mark.skipif(sys.platform == "win32", reason="POSIX signals")


def test_kills_change_nothing():
    command = [sys.executable, "-m", "tests.paper.killing", "5"]
    done = subprocess.run(command, cwd=ROOT, stdout=subprocess.PIPE, check=True, text=True)
    assert done.stdout.count("the same") == 4


@pytest.mark.parametrize(
    "number, feed", [(signal.SIGINT, "--pace=0.2"), (signal.SIGTERM, "--follow")]
)
def test_a_signal_ends_the_command_with_its_summary(number, feed, journal, tmp_path):
    prices(2000 if "pace" in feed else 60).to_csv(tmp_path / "prices.csv")
    BUSY.to_toml(tmp_path / "busy.toml")
    arguments = [
        "paper",
        "prices.csv",
        "--journal",
        journal,
        "--config=busy.toml",
        "--luck=0",
        feed,
    ]
    log = tmp_path / "log"
    with (
        log.open("w") as errors,
        subprocess.Popen(
            [*COMMAND, *arguments], cwd=tmp_path, stdout=subprocess.PIPE, stderr=errors, text=True
        ) as run,
    ):
        try:
            wait_for(lambda: log.read_text().count("theta") >= 2 or run.poll() is not None)
            with pytest.raises(JournalError, match="in use by another process"):
                paper_trade(prices(), journal=journal, settings=BUSY)
            assert len(paper_status(journal).equity) >= BUSY.window - 1
            run.send_signal(number)
            summary = run.communicate(timeout=120)[0]
        finally:
            run.kill()
    assert run.returncode == 0
    assert summary.strip() == paper_status(journal).summary(luck=0).strip()
    assert "Traceback" not in log.read_text()
    assert "\x1b" not in log.read_text()


def test_a_signal_in_the_middle_of_a_bar_lets_it_finish(journal):
    before = signal.getsignal(signal.SIGTERM)

    def on_bar(now):
        if now.bars == 77:
            signal.raise_signal(signal.SIGTERM)

    assert len(paper_trade(prices(), journal=journal, settings=BUSY, on_bar=on_bar).equity) == 77
    assert signal.getsignal(signal.SIGTERM) == before
