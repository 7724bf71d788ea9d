"""The example notebook runs, and no cell makes it heavy."""

import json
from pathlib import Path

import nbclient
import nbformat

NOTEBOOK = Path(__file__).parents[2] / "strategies" / "notebook.ipynb"


def test_the_example_notebook(tmp_path):
    notebook = nbformat.read(NOTEBOOK, as_version=4)
    nbclient.execute(notebook, cwd=tmp_path, timeout=600)
    outputs = [json.dumps(cell.outputs) for cell in notebook.cells if cell.cell_type == "code"]
    assert max(map(len, outputs)) < 300_000
    assert any("<polyline" in output for output in outputs)
    assert any("application/vnd.plotly" in output for output in outputs)
