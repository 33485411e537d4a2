import pandas as pd
import pytest


def test_a_simulated_folder_with_one_recording_missing(tmp_path, run, sleepbook, released_tables):
    data = tmp_path / "data"
    assert sleepbook("simulate", "ace", "-p", "n_per_group", "[4, 4]", "--out", data) == 0
    people = pd.read_csv(data / "participants.tsv", sep="\t")
    people.loc[0, "recording"] = None
    people.to_csv(data / "participants.tsv", sep="\t", index=False)
    results = run("ace", "--data", data, "-p", "score_least_bursts", 1)  # to fill every stage
    released_tables("ace", results.folder, but=[("published", "planted")])  # files have no truth
    assert "Neither a recording nor a beats file" in results.table("exclusions").reason.item()
    assert set(results.table("change_scores").window) == {-10, -5, 5, 10}
    assert "group:stage:window" in set(results.table("anova").term)
    assert "SIMULATED" in results.text


@pytest.mark.parametrize(
    ("arguments", "sentence"),
    [
        (["-p", "n_per_group", "[1, 0]"], "it needs two groups"),
        (["-p", "n_per_group", "[2, 2]", "-p", "bin_s", 1800], "Nobody has a stable bin of W"),
    ],
)
def test_what_the_data_do_not_allow_becomes_a_sentence(run, arguments, sentence):
    text = run("ace", *arguments).text
    assert sentence in text and ("Nobody was left out" in text) == ("stable bin" not in sentence)
