"""Paper runs that are killed 50 times at random moments equal their backtests, fill for fill."""

import subprocess
import sys
from pathlib import Path

if __name__ == "__main__":
    command = [sys.executable, "-m", "tests.paper.killing", "50"]
    sys.exit(subprocess.run(command, cwd=Path(__file__).parents[1], check=False).returncode)
