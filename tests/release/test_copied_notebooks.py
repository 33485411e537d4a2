"""The notebooks that teachers copied from the release run, small, against today's package."""

from pathlib import Path

import nbformat
import pytest

from sleepbook.run.notebook import execute

BOOK = Path(__file__).parent / "book"
SMALL = {
    "spindles": {"n_per_group": [4, 4], "simulated_night_h": 0.3, "k_range": [2, 4]},
    "ace": {"n_per_group": [3, 3], "n_surrogates": 19},
    "mouse": {"n_per_group": [3, 3], "simulated_h": 9, "interval_h": 1},
    "nap": {"n_per_group": [4, 4], "simulated_nap_min": 5, "n_voxel_permutations": 20},
}
SMALL["spindles"] |= {"n_restarts": 2, "aperiodic_sample": 2}
SMALL["nap"] |= {"simulated_voxel_mm": 5, "n_bootstrap": 99}
# The chapters that have no parameters are made small by editing their text.
EDITS = {
    "study.Parameters(), {})": f"study.Parameters(**{SMALL}[name]), {{}})",
    "n_per_group=(12, 12)": "n_per_group=(2, 2), simulated_night_h=0.3",
    "false_mediators(30": "false_mediators(2",
    "proportion_intervals(15": "proportion_intervals(2",
    "n_cohorts = 200": "n_cohorts = 4",
}


def run(name, parameters):
    notebook = nbformat.read(BOOK / f"{name}.ipynb", as_version=4)
    for cell in notebook.cells:
        for text, small in EDITS.items():
            cell.source = cell.source.replace(text, small)
    n_exercises = sum(cell.source.count("```{exercise}") for cell in notebook.cells)
    outputs = [
        out for c in execute(notebook, parameters, name).cells for out in c.get("outputs", [])
    ]
    texts = [out.data["text/plain"] for out in outputs]
    assert "Figure" in texts
    assert sum(text.startswith("Answer: ") for text in texts) == n_exercises, texts


@pytest.mark.notebook
@pytest.mark.parametrize("study", SMALL)
def test_a_study(study, tmp_path, released_tables):
    run(study, SMALL[study] | {"output_dir": str(tmp_path)})
    released_tables(study, tmp_path)


@pytest.mark.notebook
@pytest.mark.parametrize("name", ["primer", "quality", "real-data", "trust", "ageing"])
def test_a_chapter_across_the_studies(name, tmp_path, monkeypatch):
    monkeypatch.setenv("SLEEPBOOK_DATA", str(tmp_path))  # the stored tables are quicker
    run(name, {})
