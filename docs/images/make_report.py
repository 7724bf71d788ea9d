"""Remake report.png, the top of the demo's HTML report. It needs Chromium.

From the top of the repository: python -m docs.images.make_report
"""

import subprocess
import sys
import tempfile
from pathlib import Path

from tests.report.browser import CHROMIUM, screenshot

if __name__ == "__main__":
    if CHROMIUM is None:
        sys.exit("Chromium is not installed.")
    with tempfile.TemporaryDirectory() as folder:
        page = Path(folder, "report.html")
        demo = [sys.executable, "-m", "ou_exits", "demo", "--html", str(page)]
        subprocess.run(demo, stdout=subprocess.DEVNULL, check=True)
        complaints = screenshot(page, Path(__file__).with_name("report.png"), 1040, 1280)
    sys.exit("\n".join(complaints) or None)
