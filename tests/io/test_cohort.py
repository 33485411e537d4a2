import openpyxl
import pandas as pd
import pytest

from sleepbook import InputError, mouse, nap
from sleepbook.io import read_cohort
from sleepbook.io.write import to_csv
from sleepbook.stats import demographics

CLEAN = "participant_id,group,sex,recording,emq\n007,young,F,eeg/a.edf,1.5\nNA,older,M,b.edf,\n"


@pytest.fixture
def cohort_of(tmp_path):
    def read(text, encoding="utf-8", **options):
        (tmp_path / "participants.csv").write_bytes(text.encode(encoding))
        return read_cohort(tmp_path, **options)

    return read


@pytest.mark.parametrize("encoding", ["utf-8-sig", "utf-16", "cp1252"])
@pytest.mark.parametrize(
    "text",
    [
        CLEAN,
        "Étude, 2024\r\n\r\nParticipant ID; Group ;GENDER;Recording;EMQ;\r\n"
        "007; Young;female;eeg\\a.edf;1,5;\r\n;;;;;\r\nNA;OLDER;m;b.edf;n/a;\r\n",
    ],
)
def test_the_same_cohort_however_it_is_saved(cohort_of, tmp_path, text, encoding):
    cohort = cohort_of(text, encoding)
    people = cohort.table[["participant_id", "group", "sex"]].to_numpy().tolist()
    assert people == [["007", "young", "F"], ["NA", "older", "M"]]
    assert cohort.sources["007"].recording == tmp_path / "eeg" / "a.edf"
    assert cohort.sources["007"].hypnogram is None
    assert cohort.numbers(["emq", "absent"]).fillna(-1).to_dict() == {"emq": {"007": 1.5, "NA": -1}}


@pytest.mark.parametrize(
    ("text", "message"),
    [
        (CLEAN + "007,young,F,c.edf,\n", "'007' occurs twice"),
        (CLEAN + ",young,F,c.edf,\n", "line 4: participant_id is empty"),
        (CLEAN.replace("participant_id", "who"), "no column 'participant_id'"),
        (CLEAN.replace("older", "old"), r"groups young, old, but.*\[young, older\]"),
        (CLEAN.replace("emq", "Group"), "two columns"),
        ("participant_id,group\n", "no participants"),
    ],
)
def test_faults_are_named(cohort_of, text, message):
    with pytest.raises(InputError, match=rf"participants\.csv.*{message}"):
        cohort_of(text)


def test_other_groups_are_excluded_with_a_reason(cohort_of):
    cohort = cohort_of(CLEAN + "x,middle,F,c.edf,\ny,,F,d.edf,\n", groups=["older", "young"])
    assert (cohort.groups, list(cohort.sources)) == (("older", "young"), ["007", "NA"])
    assert [who for who, _, _ in cohort.exclusions] == ["x", "y"]
    assert "middle" in cohort.exclusions[0][2]


def test_one_group_or_none_needs_no_parameter(cohort_of):
    assert cohort_of("participant_id,group\na,patients\n").groups == ("patients",)
    assert cohort_of("participant_id\na\n").groups == ("all",)


def test_a_misspelt_hypnogram_column_is_pointed_out(cohort_of):
    (note,) = cohort_of("participant_id,recording,hypnograms\na,a.edf,a.txt\n").notes
    assert "Did you mean 'hypnogram'" in note


def test_a_folder_of_recordings_needs_no_table(tmp_path):
    with pytest.raises(InputError, match=r"participants\.tsv"):
        read_cohort(tmp_path)
    for name in ("b.EDF", "a.fif.gz", "._b.edf", "notes.txt"):
        (tmp_path / name).touch()
    assert list(read_cohort(tmp_path).sources) == ["a", "b"]


def test_text_cannot_become_a_formula():
    table = pd.DataFrame({"id": ["=1+1", "@x", "a-b"], "x": [-1.5, 2, 3]})
    assert to_csv(table) == b"id,x\n'=1+1,-1.5\n'@x,2.0\na-b,3.0\n"


def test_other_code_pages_are_refused_not_garbled(cohort_of):
    with pytest.raises(InputError, match="Save it as UTF-8"):
        cohort_of(CLEAN.replace("007", "контроль"), "cp1251")


def test_columns_that_are_no_covariates_stop_nothing(cohort_of):
    rows = ["a,89+,2024-01-02,1,yes", "b,70,2024-01-03,2.5,no", "c,71,2024-01-04,3,No"]
    cohort = cohort_of("\n".join(["participant_id,age,date,value,naps", *rows]))
    assert list(found := cohort.covariates()) == ["value", "naps = yes"]
    assert cohort.passed_over(found) == ["age", "date"]
    assert demographics(cohort.table, found, ["all"])["all"].tolist() == [6.5 / 3, 1 / 3]
    with pytest.raises(InputError, match="89"):
        cohort.covariates(["age"])


def touch(folder, *names):
    for name in names:
        (folder / name).parent.mkdir(parents=True, exist_ok=True)
        (folder / name).touch()


def test_paths_from_windows(cohort_of, tmp_path):
    touch(tmp_path, "EEG/a.edf", "EEG/b.edf")
    cohort = cohort_of("ID,recording\na,C:\\Lab\\study\\eeg\\A.EDF\nb,.\\eeg\\b.edf\n")
    assert [s.recording for s in cohort.sources.values()] == sorted(tmp_path.glob("EEG/*"))
    with pytest.raises(InputError, match="given for two people"):
        cohort_of("ID,recording\na,C:\\one\\eeg\\a.edf\nb,C:\\two\\eeg\\a.edf\n")


def test_bids_needs_no_paths_and_counts_people_once(tmp_path):
    stems = [f"sub-01/ses-{n}/eeg/sub-01_ses-{n}_task-sleep" for n in (2, 10)]
    stems.append("sub-02/eeg/sub-02_task-sleep")
    touch(tmp_path, *(stem + end for stem in stems for end in ("_eeg.edf", "_events.tsv")))
    touch(tmp_path, "derivatives/sub-03/eeg/sub-03_eeg.edf", "sub-02/anat/sub-02_T1w.nii.gz")
    with pytest.raises(InputError, match=r"sub-01 has several.*select_recording.*ses-10, ses-2"):
        read_cohort(tmp_path)
    for select, chosen in ((["ses-10"], 1), (["last"], 1), (["first"], 0)):
        one, two = read_cohort(tmp_path, select=select).sources.values()
        assert one.recording == tmp_path / f"{stems[chosen]}_eeg.edf"
        assert one.hypnogram == tmp_path / f"{stems[chosen]}_events.tsv"
        assert two.recording == tmp_path / f"{stems[2]}_eeg.edf"
    assert list(read_cohort(tmp_path, scans=True).paths("t1")) == ["sub-02"]


def test_several_nights_of_one_person(cohort_of):
    text = "participant_id,pid\na,1\nb,2\nc,1\nd,\ne,\n"
    with pytest.raises(InputError, match="select_recording"):
        cohort_of(text)
    cohort = cohort_of(text, select=["last"])
    assert list(cohort.sources) == list("bcde") and cohort.exclusions[0][0] == "a"


def test_a_workbook_keeps_leading_zeros_that_are_only_shown(tmp_path):
    book = openpyxl.Workbook()
    for row in (["Study"], [], ["Participant ID", "Age"], [7, 71.0]):
        book.active.append(row)
    book.active["A4"].number_format = "000"
    book.save(tmp_path / "participants.xlsx")
    assert read_cohort(tmp_path).numbers(["age"]).age.to_dict() == {"007": 71}


def test_a_recordings_namesake_is_tried_as_its_scoring(tmp_path):
    touch(tmp_path, "p1.edf", "p1.txt", "p10.edf", "p10-Hypnogram.edf", "p2.edf", "p2_notes.txt")
    found = {
        who: s.hypnogram and s.hypnogram.name for who, s in read_cohort(tmp_path).sources.items()
    }
    assert found == {"p1": "p1.txt", "p10": "p10-Hypnogram.edf", "p2": "p2_notes.txt"}


def test_of_two_namesakes_in_any_case_the_plainer_comes_first(tmp_path):
    touch(tmp_path, "P1.edf", "p1.edf.XML", "p1_Stages.txt")
    source = read_cohort(tmp_path).sources["P1"]
    assert [path.name for path in (source.hypnogram, *source.others)] == [
        "p1.edf.XML",
        "p1_Stages.txt",
    ]


def test_a_column_sets_a_parameter_only_where_its_study_allows_that(cohort_of):
    text = "participant_id;lights_on_h;light_h;bad_channels;eeg_scale\na;1,5;10;Cz;\nb;;11;Fz;2"
    cohort = cohort_of(text)
    mice = mouse.Parameters().extraction.for_each(cohort.overrides).values()
    assert [(s.lights_on_h, s.light_h, s.eeg_scale) for s in mice] == [(1.5, 12, 1), (0, 12, 2)]
    assert nap.Parameters().extraction.for_each(cohort.overrides)["b"].bad_channels == ("Fz",)
    cohort = cohort_of(text, per_person=nap.Parameters.per_person)
    assert list(cohort.covariates()) == ["lights_on_h", "light_h"]
    misspelt = cohort_of("participant_id,light_on_h\na,1", per_person=mouse.Parameters.per_person)
    assert "Did you mean 'lights_on_h'" in misspelt.notes[0]


@pytest.mark.parametrize("kind", ["str", "category", object])
def test_no_kind_of_column_carries_a_formula(kind):
    table = pd.DataFrame({"id": pd.Series(["=1", "a", "=1"], dtype=kind), "mixed": [-1, "-x", [1]]})
    assert to_csv(table) == b"id,mixed\n'=1,-1\na,'-x\n'=1,[1]\n"
    assert table.id.tolist() == ["=1", "a", "=1"]
