"""Events that a scoring or a recording marks, and the user's last word."""

import edfio
import mne
import numpy as np
import pandas as pd
import pytest

import sleepbook as sb
from sleepbook import InputError, spindles
from sleepbook.io import read_cohort
from sleepbook.io.hypnograms import read_scoring
from sleepbook.io.marks import marked_seconds
from sleepbook.io.sources import FileSource
from sleepbook.run import check_data

EVENTS = [
    ("Arousal (ASDA)", 100, 8, ""),
    ("Artefact", 200, 5, "C3"),
    ("Obstructive apnea", 300, 20, "Flow"),
    ("SpO2 artifact", 400, 60, "SpO2"),
    ("Limb movement", 500, 2, ""),
]
STAGES = [("N2", onset, 30, "") for onset in range(0, 600, 30)]


def as_xml(rows, tags):
    fields = ("".join(f"<{t}>{v}</{t}>" for t, v in zip(tags, row, strict=True)) for row in rows)
    return "".join(f"<ScoredEvent>{text}</ScoredEvent>" for text in fields)


def lines(pattern, rows=STAGES + EVENTS):
    return "\n".join(pattern(*row) for row in rows)


def clock(seconds):
    return f"23:{seconds // 60:02}:{seconds % 60:02}"


FILES = {
    "events.tsv": "onset\tduration\ttrial_type\tchannel\n"
    + lines(lambda x, t, d, c: f"{t}\t{d}\t{x}\t{c or 'n/a'}"),
    "two columns.csv": "onset,duration,stage,event,channel\n"
    + lines(lambda x, t, d, c: f"{t},{d},{x},,", STAGES)
    + "\n"
    + lines(lambda x, t, d, c: f"{t},{d},,{x},{c}", EVENTS),
    "nsrr.xml": "<a>"
    + as_xml(STAGES + EVENTS, ["EventConcept", "Start", "Duration", "SignalLocation"])
    + "</a>",
    "profusion.xml": "<a><EpochLength>30</EpochLength>"
    + as_xml(EVENTS, ["Name", "Start", "Duration", "Input"])
    + "<SleepStage>2</SleepStage>" * 20
    + "</a>",
    "luna.annot": lines(lambda x, t, d, c: f"{x}\t.\t{c or '.'}\t{t}\t{t + d}\t."),
    "remlogic.txt": "Time\tEvent\tDuration[s]\tLocation\n"
    + lines(
        lambda x, t, d, c: f"{clock(t)}\t{x}\t{d}\t{c}", sorted(STAGES + EVENTS, key=lambda r: r[1])
    ),
}


@pytest.mark.parametrize("name", FILES)
def test_each_format_gives_its_marks_on_their_channels(tmp_path, name):
    (tmp_path / name).write_text(FILES[name])
    scoring = read_scoring(tmp_path / name, None, None, 30)

    def seconds(channel, *kinds):
        return np.flatnonzero(marked_seconds(scoring.marks, channel, 600, kinds) != "").tolist()

    assert scoring.clean.minutes("N2") == 10
    assert seconds("EEG C3-A2", "arousal", "artefact") == [*range(100, 108), *range(200, 205)]
    assert seconds("C4-M1", "arousal", "artefact") == [*range(100, 108)]
    assert seconds("C4-M1", "respiratory") == [*range(300, 320)]


def test_a_recordings_annotations_and_a_shifted_scoring(tmp_path, two_channels):
    signals = [
        edfio.EdfSignal(uv, 100, label=x, physical_dimension="uV")
        for x, uv in two_channels[0].items()
    ]
    notes = [
        edfio.EdfAnnotation(50, 10, "Micro-éveil"),
        edfio.EdfAnnotation(70, 4, "BAD_pop@@C4-M1"),
    ]
    edfio.Edf(signals, annotations=notes).write(tmp_path / "a.edf")
    (tmp_path / "a.tsv").write_text(FILES["events.tsv"])
    source = FileSource(tmp_path / "a.edf", tmp_path / "a.tsv")
    settings = spindles.Parameters(find_artefacts=False, hypnogram_start_s=30).extraction
    found = (
        spindles.load_night(source, settings).quality.artefacts.groupby("channel").start_s.agg(list)
    )
    assert found.to_dict() == {"C3-M2": [50, 130, 230], "C4-M1": [50, 70, 130]}
    assert spindles.load_night(source, settings.replace(mask_events=[])).quality.artefacts.empty


def test_a_raws_bad_annotation_keeps_to_its_channel(two_channels):
    info = mne.create_info(list(two_channels[0]), 100, "eeg")
    raw = mne.io.RawArray(1e-6 * np.array(list(two_channels[0].values())), info, verbose="error")
    raw.set_annotations(mne.Annotations([100], [50], ["BAD_lead"], ch_names=[["C4-M1"]]))
    found = sb.find_artefacts(raw, find_artefacts=False)
    assert found.to_numpy().tolist() == [[98, 152, "flat", "C4-M1"]]


def test_the_columns_exclude_and_find_artefacts(tmp_path):
    rows = ["a,,", "b,No,no", "c,yes,", "d,slept badly,", "e,0,TRUE"]
    (tmp_path / "participants.csv").write_text("\n".join(["id,Exclude,find_artefacts", *rows]))
    cohort = read_cohort(tmp_path)
    assert [who for who, *_ in cohort.exclusions] == [
        "c",
        "d",
    ] and "slept badly" in cohort.exclusions[1][2]
    own = spindles.Parameters().extraction.for_each(cohort.overrides)
    assert {who: p.find_artefacts for who, p in own.items()} == {"a": True, "b": False, "e": True}
    assert cohort.covariates().empty
    (tmp_path / "participants.csv").write_text("id,exclude\na,1")
    with pytest.raises(InputError, match="leaves nobody"):
        read_cohort(tmp_path)


@pytest.fixture
def faulty(tmp_path, write_edf, two_channels):
    import dirt

    (uv, _), stages, rng = two_channels[0].values(), two_channels[1], np.random.default_rng(0)
    faults = {
        "alpha": dirt.alpha,
        "ecg": dirt.ecg,
        "clipped": dirt.clipping,
        "noise": dirt.white_noise,
    }
    nights = {name: add(uv, 100, rng) for name, add in faults.items()} | {"capped": 3 * uv}
    nights |= {f"sound{i}": (1 - i / 20) * uv for i in range(4)}
    for who, own in nights.items():
        write_edf(tmp_path / f"{who}.edf", {"C3-M2": own})
        (tmp_path / f"{who}.txt").write_text("\n".join(stages))
    people = {"participant_id": list(nights), "group": np.resize(["young", "older"], len(nights))}
    pd.DataFrame(people).to_csv(tmp_path / "participants.csv", index=False)
    return tmp_path


def test_check_names_each_lasting_fault(faulty):
    found = check_data(
        "spindles", spindles.Parameters(data_dir=faulty, eeg_channels="C3-M2")
    ).findings
    said = found[found.level != "fact"].groupby("participant_id").text.agg(" ".join).str.lower()
    assert set(said.index) == {"alpha", "ecg", "clipped", "noise", "capped"}
    assert all(who in text.replace(f"{who}.edf", "") for who, text in said.items())


def test_the_report_flags_them_and_says_what_holds_without_them(faulty, run):
    results = run(
        "spindles", "--data", faulty, "-p", "eeg_channels", "C3-M2", "-p", "k_range", "[2, 4]"
    )
    flags = results.table("quality").set_index("participant_id")["flags"].fillna("")
    assert all(who in own.split() or (own == "" and "sound" in who) for who, own in flags.items())
    assert len(flags) == 9 and results.table("exclusions").participant_id.tolist() == ["noise"]
    assert "Without the 4 flagged participants" in results.text
    page = (results.folder / "report.html").read_text("utf-8")
    assert page.count("<details open>") == 4 and page.count('class="night"') == 8
