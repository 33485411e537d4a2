import nbformat
import pytest

from sleepbook.run.answers import is_right, key_for
from sleepbook.run.notebook import execute, read_chapter
from sleepbook.studies import STUDIES


@pytest.mark.parametrize(
    ("given", "expected", "right"),
    [
        (4 / 3, "1.34", True),
        (1.4, "1.34", False),
        (31, "30", False),
        (" Yes", "yes", True),
        (0, "no", False),
        (float("nan"), "0", False),
    ],
)
def test_answers(given, expected, right):
    assert is_right(given, key_for(expected)) == right


def test_a_students_copy_has_a_check_for_each_exercise_and_no_solution(tmp_path, sleepbook):
    assert sleepbook("init", tmp_path, "--student") == 0
    assert (tmp_path / "parameters/nap/paper.yml").exists()
    for path in tmp_path.glob("book/*/*.ipynb"):
        text = "\n".join(cell.source for cell in nbformat.read(path, 4).cells)
        n_exercises = text.count("```{exercise}")
        assert n_exercises == text.count("check_answer(") == text.count("**Answer with**")
        assert n_exercises >= 3 or path.stem not in STUDIES
        assert (
            "{solution" not in text
            and ".answer(" not in text
            and "Answer:" not in path.read_text("utf-8")
        )

    primer = nbformat.read(tmp_path / "book/across/primer.ipynb", 4)
    first, second = (cell for cell in primer.cells if "check_answer(" in cell.source)
    first.source = first.source.replace("None", "20**2 / 2")
    second.source = second.source.replace("None", "1")
    said = [
        c.outputs[0].data["text/plain"]
        for c in execute(primer, {}, "").cells
        if "check_answer(" in c.source
    ]
    assert said[0] == "Right." and said[1].startswith("Not yet")


def test_a_teachers_copy_is_whole_and_is_never_overwritten(tmp_path, sleepbook):
    assert sleepbook("init", tmp_path) == 0
    copy = nbformat.read(tmp_path / "book/studies/ace.ipynb", 4)
    assert [cell.source for cell in copy.cells] == [
        cell.source for cell in read_chapter("ace").cells
    ]
    (tmp_path / "_config.yml").write_text("mine")
    assert sleepbook("init", tmp_path) == 2 and (tmp_path / "_config.yml").read_text() == "mine"
