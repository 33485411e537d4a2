import pytest

from sleepbook import InputError
from sleepbook.io.beats import read_beats


@pytest.mark.parametrize(
    "text",
    [
        "0.5\n1.25\n2.125\n",
        "Beats of p01\n\ntime (s)\n0,5\n\n1,25\n2,125",
        "beat;Time (s);type\n1;0,5;N\n2;1,25;N\n3;2,125;N",
        "# exported\nonset\tduration\n0.5\t0\n1.25\t0\n2.125\t0\n",
    ],
)
@pytest.mark.parametrize("encoding", ["utf-8-sig", "utf-16"])
def test_beats_as_people_save_them(tmp_path, text, encoding):
    (tmp_path / "a.txt").write_text(text, encoding=encoding)
    assert read_beats(tmp_path / "a.txt").tolist() == [0.5, 1.25, 2.125]


@pytest.mark.parametrize(
    ("text", "cause"),
    [
        ("0.9\n0.95\n0.92\n", "line 3.*not the intervals"),
        ("500\n1400\n2350\n", "milliseconds"),
        ("1\n2\n3\n4\n", "a count"),
        ("0.5\n1.4\noops\n3.1\n", "line 3"),
        ("", "no beats"),
    ],
)
def test_what_is_not_times_in_seconds_is_refused(tmp_path, text, cause):
    (tmp_path / "a.txt").write_text(text)
    with pytest.raises(InputError, match=cause):
        read_beats(tmp_path / "a.txt")
