"""Invented nights, written in each format, must come back as they were."""

import json
from datetime import date, datetime, time, timedelta
from itertools import groupby

import edfio
import numpy as np
import pytest
from scipy.io import savemat

from sleepbook import InputError
from sleepbook.io import read_hypnogram
from sleepbook.io.sources import FileSource
from sleepbook.parameters import Reading

START = datetime(2021, 1, 31, 23, 50, 10)
RK = {"W": 0, "N1": 1, "N2": 2, "N3": 3, "REM": 5}


def night(seed):
    rng = np.random.default_rng(seed)
    order = [*RK, *rng.choice(list(RK), 12)]
    return np.repeat(order, rng.integers(1, 6, len(order))).tolist()


def bouts(stages):
    ends = np.cumsum([30 * len(list(run)) for _, run in groupby(stages)])
    return zip([s for s, _ in groupby(stages)], np.r_[0, ends[:-1]], ends, strict=True)


def at(epoch, spelling="%H:%M:%S"):
    return (START + timedelta(seconds=30 * epoch)).strftime(spelling)


def rows(header, line):
    return lambda stages: "\n".join([header, *(line(i, s) for i, s in enumerate(stages))])


def remlogic(i, stage):
    event = "SLEEP-REM" if stage == "REM" else f"SLEEP-S{RK[stage]}"
    apnoea = f"\n{stage}\tLeft\t{at(i + 0.2)}\tAPNEA\t12.5" * (i % 5 == 0)
    return f"{stage}\tLeft\t{at(i)}\t{event}\t30{apnoea}"


def nsrr(stages):
    names = {"W": "Wake|0", "REM": "REM sleep|5"} | {f"N{n}": f"Stage {n} sleep|{n}" for n in "123"}
    events = [("Recording Start Time", 0, 30 * len(stages)), ("Arousal|Arousal ()", 41.5, 6)]
    events += [(names[stage], start, end - start) for stage, start, end in bouts(stages)]
    one = "<ScoredEvent><EventConcept>{}</EventConcept><Start>{}</Start><Duration>{}</Duration>"
    body = "".join(one.format(*event) + "</ScoredEvent>\n" for event in events)
    return f'<?xml version="1.0" encoding="UTF-8"?><PSGAnnotation>{body}</PSGAnnotation>'


FRENCH = {"W": "Éveil", "N1": "Stade 1", "N2": "Stade II", "N3": "N3", "REM": "Sommeil paradoxal"}
GERMAN = {"W": "Wach", "N1": "Stadium 1", "N2": "Stadium 2", "N3": "Stadium 4", "REM": "Rem"}
DMY, MDY = "%d/%m/%Y %H:%M:%S", "%m/%d/%Y %I:%M:%S %p"
TEXTS = {
    "remlogic": rows(
        "RemLogic Event Export\nRecording Date:\t31/01/2021\nEvents Included:\nN1\nN2\n"
        "Scoring Time:\t02/02/2021 - 13:37:27\n\n"
        "Sleep Stage\tPosition\tTime [hh:mm:ss]\tEvent\tDuration[s]",
        remlogic,
    ),
    "remlogic, dotted": rows(
        "Ora [hh:mm:ss]\tEvento\tDurata[s]", lambda i, s: f"{at(i, '%H.%M.%S')}\t{s}\t30"
    ),
    "noxturnal, French": rows(
        f"Heure de début,Heure de fin,Événement,Durée,\n[],[],[],[s],\n"
        f"{at(0.3, DMY)},{at(0.5, DMY)},Micro-éveil,6,",
        lambda i, s: f"{at(i, DMY)},{at(i + 1, DMY)},{FRENCH[s]},30,",
    ),
    "noxturnal, American": rows(
        "Start Time,End Time,Event", lambda i, s: f"{at(i, MDY)},{at(i + 1, MDY)},{s}"
    ),
    "noxturnal, unknown header": rows(
        "Alku;Loppu;Tapahtuma",
        lambda i, s: f"{at(i, '%Y-%m-%dT%H:%M:%S')};{at(i + 1, '%Y-%m-%dT%H:%M:%S')};{s}",
    ),
    "domino": rows(
        "Signal ID: SchlafProfil\\profil\nStart Time: 31.01.2021 23:50:10\n"
        "Events list: N4,N3,Wach\nRate: 30 s\n",
        lambda i, s: f"{at(i, '%d.%m.%Y %H:%M:%S')},000; {GERMAN[s]}",
    ),
    "domino, no dates": rows(
        "Signal ID: x\nStart Time: 31.01.2021 23:50:10\n", lambda i, s: f"{at(i)},000; {s}"
    ),
    "date and time apart": rows("Date;Time;Stage", lambda i, s: f"{at(i, '%d.%m.%y')};{at(i)};{s}"),
    "month names": rows("time\tstage", lambda i, s: f"{at(i, '%d-%b-%Y %H:%M:%S')}\t{s}"),
    "sleepsign": rows(
        "Memo\n\nTime\tEpoch No.\tStage\n",
        lambda i, s: f"{at(i, '%m/%d/%Y %H:%M:%S')}\t{i}\t{s}\t0",
    ),
    "sirenia": rows(
        "Epoch #,Start Time,End Time,Score #, Score",
        lambda i, s: f"{i + 1},{at(i, MDY)},{at(i + 1, MDY)},{RK[s]},{s}",
    ),
    "luna, clock": rows(
        "class\tinstance\tchannel\tstart\tstop\tmeta",
        lambda i, s: f"{s}\t.\t.\t{at(i)}\t{at(i + 1)}\t.",
    ),
    "luna, seconds": rows(
        "# N1 | light\narousal\t.\tC3\t3.5\t9\t.",
        lambda i, s: f"{s}\t.\t.\t{30 * i}\t{30 * i + 30}\t.",
    ),
    "luna, relative": rows("", lambda i, s: f"{s} . {30 * i}.000 +30"),
    "luna, epochs": rows("", lambda i, s: f"{s}\t.\t.\te:{i + 1}\t.\t."),
    "luna, open ends": rows("", lambda i, s: f"{s}\t{30 * i}\t..."),
    "luna, three columns": rows("", lambda i, s: f"{s}\t{30 * i}\t{30 * i + 30}"),
    "eannot": rows("", lambda i, s: {"W": "wake", "REM": "REM"}.get(s, f"NREM{s[-1]}")),
    "names and numbers": rows("", lambda i, s: {"W": "W", "REM": "R"}.get(s, s[-1])),
    "bids": rows(
        "onset\tduration\ttrial_type\tvalue\n12\tn/a\tlights off\t99",
        lambda i, s: f"{30 * i}\t30\tSleep stage {s}\t{RK[s]}",
    ),
    "bids, markers": rows("onset\tduration\tstage", lambda i, s: f"{30 * i}\t0\t{s}"),
    "minutes": rows(
        "Onset (min);Duration (min);Stage", lambda i, s: f"{i / 2};0.5;{s}".replace(".", ",")
    ),
    "visbrain": lambda stages: (
        "*Duration_sec\t9\n*Datafile\ta.edf\n"
        + "\n".join(f"{s}\t{end}.0" for s, _, end in bouts(stages))
    ),
    "bouts": lambda stages: (
        "stage,duration\n" + "\n".join(f"{s},{b - a}" for s, a, b in bouts(stages))
    ),
    "a subject called S2": rows("Subject,Epoch,Hypnogram", lambda i, s: f"S2,{i + 1},{s}"),
    "bouts by epoch": lambda stages: (
        "Epoch,Stage,Duration (s)\n"
        + "\n".join(f"{a // 30 + 1},{s},{b - a}" for s, a, b in bouts(stages))
    ),
    "numbered": rows("", lambda i, s: f"{i + 1}\t{s}"),
    "spaces": rows("", lambda i, s: f"{at(i)} {s}"),
    "elapsed and clock": rows(
        "Elapsed,Clock,Stage", lambda i, s: f"{timedelta(seconds=30 * i)},{at(i)},{s}"
    ),
    "workbook's dates": rows(
        "Date,Time,Stage", lambda i, s: f"{at(i, '%Y-%m-%d 00:00:00')},{at(i)},{s}"
    ),
    "jitter": rows("Time,Stage", lambda i, s: f"{at(i + (i == 5) / 30)},{s}"),
    "markers of 1 s": rows("onset,duration,stage", lambda i, s: f"{30 * i},1,{s}"),
    "stray rows": rows(
        "onset,duration,stage\n7,0,awake\n44,12,N2\n50,1,Slow wave", lambda i, s: f"{30 * i},30,{s}"
    ),
    "changes": lambda stages: (
        "onset,stage\n0,Lights off\n7,Movement\n11,LM\n"
        + "".join(f"{a},{s}\n" for s, a, _ in bouts(stages))
        + f"{30 * len(stages)},{stages[-1]}"
    ),
    "nsrr": nsrr,
    "profusion": lambda stages: (
        "<CMPStudyConfig><EpochLength>30</EpochLength><SleepStages>"
        + "".join(f"<SleepStage>{RK[s]}</SleepStage>" for s in stages)
        + "</SleepStages></CMPStudyConfig>"
    ),
}


def epochs(hypnogram):
    return hypnogram.at(np.arange(15, hypnogram.duration_s, 30)).tolist()


@pytest.mark.parametrize("name", TEXTS)
def test_a_night_comes_back_from_each_text_format(tmp_path, name):
    for seed, (encoding, newline) in enumerate(
        [("utf-8", "\n"), ("utf-16", "\r\n"), ("cp1252", "\r\n")]
    ):
        (tmp_path / "a.txt").write_text(TEXTS[name](night(seed)), encoding, newline=newline)
        assert epochs(read_hypnogram(tmp_path / "a.txt")) == night(seed)


@pytest.mark.parametrize(
    "name", ["remlogic, dotted", "domino", "sleepsign", "bids, markers", "luna, epochs"]
)
def test_a_missing_row_is_unscored_and_shifts_nothing(tmp_path, name):
    stages, lines = night(0), TEXTS[name](night(0)).split("\n")
    del lines[-7]
    stages[-7] = "UNS"
    (tmp_path / "a.txt").write_text("\n".join(lines), "utf-8")
    assert epochs(read_hypnogram(tmp_path / "a.txt")) == stages


def recording(path, n_epochs, start, annotations=()):
    signal = edfio.EdfSignal(np.arange(30.0 * n_epochs), 1, label="C3", physical_dimension="uV")
    about = edfio.Recording(startdate=start.date())
    edfio.Edf([signal], recording=about, starttime=start.time(), annotations=annotations).write(
        path
    )
    return path


def fitted(source, **values):
    scoring, notes = source.scoring(Reading(**values)).fitted(source.open(Reading()))
    return scoring.hypnogram, " ".join(notes)


@pytest.mark.parametrize(
    "name", ["remlogic", "noxturnal, American", "domino", "luna, clock", "elapsed and clock"]
)
@pytest.mark.parametrize("before_s", [0, 47.25, 7200, -20])
def test_clock_times_place_the_scoring_to_the_sample(tmp_path, name, before_s):
    (tmp_path / "a.txt").write_text(TEXTS[name](stages := night(1)), "utf-8")
    edf = recording(tmp_path / "a.edf", len(stages) + 250, START - timedelta(seconds=before_s))
    hypnogram, notes = fitted(FileSource(edf, tmp_path / "a.txt"))
    first_n1_s = before_s + 30 * stages.index("N1")
    assert hypnogram.bouts(["N1"]).start_s[0] == pytest.approx(first_n1_s, abs=1e-6)
    assert "dates" not in notes


def test_clocks_that_do_not_fit_ask_for_the_offset(tmp_path):
    (tmp_path / "a.txt").write_text(TEXTS["domino"](stages := night(1)), "utf-8")
    edf = recording(tmp_path / "a.edf", len(stages) + 4, datetime(1985, 1, 1))  # anonymised
    source = FileSource(edf, tmp_path / "a.txt")
    with pytest.raises(InputError, match=r"23:50:10.*00:00:00.*hypnogram_start_s"):
        fitted(source)
    assert epochs(fitted(source, hypnogram_start_s=60)[0]) == ["UNS"] * 2 + stages + ["UNS"] * 2
    recording(edf, len(stages), datetime.combine(date(2020, 5, 5), START.time()))
    assert "dates of scoring and recording differ" in fitted(source)[1]


@pytest.mark.parametrize("lasting", [True, False])
def test_edf_annotations_inside_and_apart(tmp_path, lasting):
    stages = night(2)
    notes = [
        edfio.EdfAnnotation(a, b - a if lasting else None, f"Sleep stage {s}")
        for s, a, b in bouts(stages)
    ]
    notes += [edfio.EdfAnnotation(33, 4, "Movement"), edfio.EdfAnnotation(5, None, "Lights off")]
    edf = recording(tmp_path / "a.edf", len(stages), START, notes)
    assert epochs(fitted(FileSource(edf))[0]) == stages
    if lasting:
        edfio.Edf([], starttime=time(0), annotations=notes).write(tmp_path / "b.hyp")
        assert epochs(fitted(FileSource(edf, tmp_path / "b.hyp"))[0]) == stages


def test_a_technicians_note_is_no_scoring(tmp_path):
    edf = recording(tmp_path / "a.edf", 9, START, [edfio.EdfAnnotation(5, None, "awake")])
    assert FileSource(edf).scoring(Reading()) is None


def test_hume_and_accusleep(tmp_path, sleepbook, capsys):
    codes = [7, 7] + [RK[stage] for stage in night(3)]
    onsets = np.r_[0, 0, 1 + 200 * (70 + 30 * np.arange(len(codes) - 2))]
    savemat(
        tmp_path / "a.mat",
        {"stageData": {"stages": codes, "win": 30, "srate": 200, "onsets": onsets}},
    )
    hypnogram = read_hypnogram(tmp_path / "a.mat")
    assert hypnogram.edges_s[1] == 70 and epochs(hypnogram)[2:] == night(3)
    savemat(
        tmp_path / "b.mat", {"labels": np.repeat([[2], [3], [1], [4]], [24, 48, 12, 6], axis=0)}
    )
    assert sleepbook("hypnogram", tmp_path / "b.mat") == 2 and "epoch_s" in capsys.readouterr().err
    assert sleepbook("hypnogram", tmp_path / "b.mat", "-p", "epoch_s", 2.5) == 0
    assert capsys.readouterr().out.split()[1:] == ["W,1", "NREM,2", "REM,0.5", "ART,0", "UNS,0.25"]


def test_a_bids_sidecar_says_what_numbers_mean(tmp_path):
    events = tmp_path / "sub-1" / "eeg" / "sub-1_task-a_events.tsv"
    events.parent.mkdir(parents=True)
    events.write_text("onset\tduration\tstage\n0\t30\t4\n30\t30\t1\n")
    before = FileSource(None, events).fingerprint()
    levels = {"stage": {"Levels": {"1": "Wake", "4": "REM"}}}
    (tmp_path / "task-a_events.json").write_text(json.dumps(levels))
    assert epochs(read_hypnogram(events)) == ["REM", "W"]
    assert FileSource(None, events).fingerprint() != before


@pytest.mark.parametrize(
    ("text", "cause"),
    [
        ('<!DOCTYPE a [<!ENTITY x "W">]><a>&x;</a>', "entities"),
        ("<a><b></a>", "not valid XML"),
        ("12:59:00;W\n12:59:30;W\n01:00:00;N1\n01:00:30;N1", "12 hours"),
        ("01:58:30;W\n01:59:00;W\n01:59:30;W\n03:00:00;N1\n03:00:30;N1", "summer time"),
        ("23:00:00;W\n23:00:30;W\n23:0l:00;N1\n23:01:30;N1", "line 3.*not a clock time"),
        (
            "23:00:00;W\n23:00:30;Dösen\n23:01:00;N1\n23:01:30;N1\n23:02:00;N1\n23:02:30;N1",
            "line 2.*Dösen",
        ),
        ("time;stage\n23:00:00;0\n23:00:30;4\n23:01:00;4", "hypnogram_codes"),
        ("Subject,Epoch,Hypnogram\nS2,1,0\nS2,2,1", "hypnogram_codes"),
        ("epoch,stage_manual,stage_auto\n1,0,W\n2,0,N1", "hypnogram_column"),
        ("onset,stage\n0,W\n180,N2\n360,Deep sleep\n600,N2\n900,N2", "line 4.*Deep sleep"),
        ("onset,duration,stage\n0,4,W\n120,2,N1\n180,6,N2\n360,3,N3", "30 times too short"),
        ("onset,duration,stage\n0,14,N2\n130,12,N2\n199,21,N2\n460,13,N3", "events, not stages"),
        ("W\nL\nSWS\nR", "'L' is not a known stage"),
        ("w\nn\nr\n2", "'2' is not a known stage"),
        ("\n".join(["31/01/2021 23:50;W"] * 3), "no seconds"),
        ("onset,duration,stage\n0,9e9,W", "over 31 days"),
    ],
)
def test_what_is_ambiguous_or_unsafe_is_named(tmp_path, text, cause):
    (tmp_path / "a.txt").write_text(text, "utf-8")
    with pytest.raises(InputError, match=rf"a\.txt.*{cause}"):
        read_hypnogram(tmp_path / "a.txt")


@pytest.mark.parametrize("name", TEXTS)
def test_damage_gives_a_hypnogram_or_a_message_and_never_a_crash(tmp_path, name):
    rng, text = np.random.default_rng(0), TEXTS[name](night(0)[:8])
    for _ in range(12):
        cut = rng.integers(len(text))
        damaged = (
            text[:cut]
            + rng.choice(["", "\n", "\t", ",", '"', "x"])
            + text[cut + rng.choice([1, 9, 9999]) :]
        )
        (tmp_path / "a.txt").write_text(damaged, "utf-8")
        try:
            assert (np.diff(read_hypnogram(tmp_path / "a.txt").edges_s) > 0).all()
        except InputError as error:
            assert "a.txt" in str(error)


def test_lines_above_a_list_never_shift_it(tmp_path):
    source = FileSource(recording(tmp_path / "a.edf", 3, START), tmp_path / "a.txt")
    (tmp_path / "a.txt").write_text("Lights off:\t23:00:00\nLights on:\t06:00:00\nW\nN1\nN2")
    assert epochs(fitted(source)[0]) == ["W", "N1", "N2"]
    (tmp_path / "a.txt").write_text("onset,stage\n0,W\n20,N1\n70,N2")
    assert fitted(source)[0].edges_s.tolist() == [0, 20, 70, 90]
    (tmp_path / "a.txt").write_text("Wakee\nN1\nN2")
    with pytest.raises(InputError, match="a title"):
        fitted(source)
