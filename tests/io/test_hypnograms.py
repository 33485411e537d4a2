import numpy as np
import pandas as pd
import pytest

from sleepbook import InputError
from sleepbook.io import read_hypnogram
from sleepbook.io.hypnograms import read_scoring
from sleepbook.sleep import stage_minutes

STAGES = ["W", "N1", "N2", "N2", "N3", "REM"]
TABLE = "onset,duration,stage\n0,30,W\n30,30,N1\n60,60,N2\n120,30,N3\n150,30,REM\n"


@pytest.fixture
def saved(tmp_path):
    def save(text, encoding="utf-8"):
        (tmp_path / "night.txt").write_bytes(text.encode(encoding))
        return tmp_path / "night.txt"

    return save


def epochs(hypnogram):
    return hypnogram.at(np.arange(15, hypnogram.duration_s, 30)).tolist()


@pytest.mark.parametrize("encoding", ["utf-8", "utf-8-sig", "utf-16", "utf-16-be", "cp1252"])
@pytest.mark.parametrize(
    "text",
    [
        "\n".join(STAGES),
        "[Hypnogramme de Zoé]\r\n\r\nwake\r\n n1\r\nS2\r\n\r\nStage 2\r\nSleep stage 4\r\nR\r\n",
        "Stage;\rW;\rN1;\rN2;\rN2;\rSWS;\r;\rREM;\r",
        TABLE,
        "Sleep stage, night 1\n\n" + TABLE.replace(",", "\t").upper() + "\t\t\n",
        "sep=;\nOnset (s); Duration (s); Stage\n"
        "0,0;30;W\n30;30,00;N1\n60;60;N2\n120;30;N3\n150;30;R",
        'stage,start,end,note\nREM,150,180,"a\nb"\nW,0,30,5" x\nN1,30,60,\nN2,60,120\nN3,120,150',
        TABLE.replace(",", "   "),
        "epoch,stage\n" + "".join(f"{i + 1},{stage}\n" for i, stage in enumerate(STAGES)),
        "onset,stage\n" + "".join(f"{30 * i},{stage}\n" for i, stage in enumerate(STAGES)),
        "time,stage\n0,W\n30,N1\n60,N2\n120,N3\n150,REM\n180,REM\n",
    ],
)
def test_the_same_night_however_it_is_saved(saved, text, encoding):
    assert epochs(read_hypnogram(saved(text, encoding))) == STAGES


def test_spreadsheet(saved, tmp_path):
    pd.read_csv(saved(TABLE)).to_excel(tmp_path / "night.xlsx", index=False, startrow=2, startcol=1)
    assert epochs(read_hypnogram(tmp_path / "night.xlsx")) == STAGES


def test_missing_rows_stay_unscored_and_shift_nothing(saved):
    path = saved(TABLE.replace("30,30,N1\n", "").replace("N3", ""))
    assert epochs(read_hypnogram(path)) == ["W", "UNS", "N2", "N2", "UNS", "REM"]


def test_numbers_need_a_coding_and_each_is_shown(saved):
    path = saved("0\n2\n4.0\n4\n")
    with pytest.raises(InputError, match=r"(?s)hypnogram_codes.*yasa .*REM 1\n.*rk .*N3 1\n"):
        read_hypnogram(path)
    assert epochs(read_hypnogram(path, "yasa")) == ["W", "N2", "REM", "REM"]
    assert epochs(read_hypnogram(path, "rk")) == ["W", "N2", "N3", "N3"]
    mouse = read_hypnogram(path, {0: "wake", "2": "NREM", 4: "ART"}, epoch_s=6)
    assert stage_minutes(mouse) == {"W": 0.1, "NREM": 0.1, "REM": 0, "ART": 0.2, "UNS": 0}


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("", "no sleep stages"),
        ("onset,duration,stage\n", "no sleep stages"),
        ("W\nN1\nN7\n", "line 3: 'N7'"),
        ("Wk3\nN1\nN2\n", "line 1: 'Wk3'"),
        (TABLE.replace("60,60", "60,90"), "begins before"),
        (TABLE.replace("60,60", "60,-60"), "above 0"),
        (TABLE.replace("60,60", "60,"), "line 4: a time is missing"),
        (TABLE.replace("120,", "23:02:00,"), "line 5: '23:02:00' under 'onset'"),
        (TABLE.replace("60,60", "60,0,60"), "line 4: 4 cells"),
        ("onset;duration;stage\n0;1,230;W\n1,230;30;N1\n", "decimals or thousands"),
        ("epoch,stage\n1,W\n1,N1\n", "line 3: each epoch"),
        (TABLE.replace("N1", "Nl"), "line 3: 'Nl' is not a known stage"),
        ("duration,stage\n30,W\n90,N1\n", "when each stage begins"),
        ("onset,stage\n0,W\n30,N1\n120,N2\n", "how long"),
        ("onset,duration,stage_a,stage_b\n0,30,W,N1\n", "hypnogram_column"),
        ("PK\x03\x04\0\0\0", "not a text file"),
    ],
)
def test_what_cannot_be_read_is_named(saved, text, message):
    with pytest.raises(InputError, match=rf"night\.txt.*{message}"):
        read_hypnogram(saved(text))


def test_wrong_length_suggests_the_epoch_that_fits(saved):
    scoring = read_scoring(saved("N2\n" * 60), None, None, 30)
    with pytest.raises(InputError, match=r"30\.0 min.*20\.0 min.*epochs of 20 s"):
        scoring.fitted(1200)
    with pytest.raises(InputError, match="length"):
        scoring.fitted(1900)
    assert scoring.fitted(1829)[0].clean.minutes("UNS") == pytest.approx(29 / 60)
    assert scoring.fitted(1790)[0].clean.minutes("N2") == pytest.approx(1790 / 60)


def test_a_table_may_end_early_with_a_note_but_not_late(saved):
    scoring = read_scoring(saved(TABLE), None, None, 30)
    fitted, (note,) = scoring.fitted(600)
    assert fitted.hypnogram.minutes("UNS") == 7
    assert "unscored" in note
    for recording_s in (120, 180 * 30):  # the second is what times in epochs would look like
        with pytest.raises(InputError, match="length"):
            scoring.fitted(recording_s)


def test_an_empty_line_that_may_be_an_epoch_shifts_nothing(saved):
    scoring = read_scoring(saved("W\n\nN2\nN2\n"), None, None, 30)
    assert scoring.fitted(95)[0].clean.minutes("N2") == 1
    with pytest.raises(InputError, match="empty lines"):
        scoring.fitted(120)


@pytest.mark.parametrize(
    "text",
    [
        "Wake\nNon REM X\nNREM (artifact)\nREM",
        "1\n12\nNR*\n3",
        "epoch,state,Artefact\n1,W,\n2,NREM,1\n3,NREM,TRUE\n4,REM,0",
    ],
)
def test_an_artefact_within_a_stage_keeps_the_stage(tmp_path, text):
    (tmp_path / "a.txt").write_text(text)
    scoring = read_scoring(tmp_path / "a.txt", {1: "W", 12: "NREM*", 3: "REM"}, None, 4)
    assert scoring.hypnogram.stages.tolist() == ["W", "NREM", "REM"]
    assert scoring.fitted(16)[0].clean.stages.tolist() == ["W", "ART", "REM"]


def test_hypnogram_prints_csv(tmp_path, capsys, sleepbook):
    (tmp_path / "a.txt").write_text("0\n2\n2\n4\n6\n")
    options = ["-p", "hypnogram_codes", "rk", "-p", "epoch_s", 20]
    assert sleepbook("hypnogram", tmp_path / "a.txt", *options) == 0
    assert capsys.readouterr().out.split() == [
        *("stage,minutes", "W,0.333333", "N1,0", "N2,0.666667", "N3,0.333333", "REM,0"),
        *("ART,0.333333", "UNS,0"),
    ]
