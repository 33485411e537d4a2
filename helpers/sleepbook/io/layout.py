"""Where a data folder's files lie: paths as people write them, and BIDS."""

import re
from collections import defaultdict
from collections.abc import Sequence
from pathlib import Path

import pandas as pd

from sleepbook.errors import InputError
from sleepbook.io.formats import SUFFIXES

_BIDS_ENDS = {
    "recording": tuple(f"_eeg{suffix}" for suffix in SUFFIXES),
    "hypnogram": ("_events.tsv",),
    "t1": ("_t1w.nii", "_t1w.nii.gz"),
}
_TAIL = r"[-_. ](hypno\w*|stag\w+|scor\w+|nsrr|profusion)"
_TEXT = r"(txt|csv|tsv|xlsx|xml|e?annot|mat|hyp)"
_SCORING_END = re.compile(rf"(?=((\.edf)?({_TAIL})?\.{_TEXT}|{_TAIL}\.edf)\Z)", re.I)
_PERSON = ("pid", "person_id")


def find_file(folder: Path, cell: object) -> Path | None:
    """Find the file that a cell names. A Windows path may differ in case and in its start."""
    if not isinstance(cell, str):
        return None
    text = cell.replace("\\", "/")
    if (written := folder / text).exists():
        return written
    parts = [part for part in text.split("/") if part not in ("", ".")]
    for skipped in range(len(parts) if re.match(r"[A-Za-z]:/|//", text) else 1):
        path = folder
        for part in parts[skipped:]:
            alike = (
                [p for p in path.iterdir() if p.name.casefold() == part.casefold()]
                if path.is_dir()
                else []
            )
            path = alike[0] if len(alike) == 1 else path / part
        if path.is_file():
            return path
    return written


def scorings_in(folder: Path) -> dict[str, list[Path]]:
    """List a folder's possible scorings by the stem, in lower case, that their recording has."""
    found = defaultdict(list)
    for path in sorted(folder.glob("*")):
        # p1_stages.txt may belong to p1.edf or to p1_stages.edf.
        for end in _SCORING_END.finditer(path.name):
            found[path.name[: end.start()].lower()].append(path)
    return found


def scoring_beside(recording: Path, scorings: dict[str, list[Path]]) -> Path | None:
    """Pick the scoring that is named after a recording, such as ``p1.txt`` for ``p1.edf``."""
    found = scorings.get(recording.stem.lower(), [])
    if len(found) > 1:
        raise InputError(
            f"{found[0]} and {found[1].name} may both score {recording.name}. Name one in the "
            "column hypnogram of a participants table."
        )
    return found[0] if found else None


def bids_files(folder: Path) -> dict[str, dict[str, list[Path]]]:
    """List each ``sub-`` participant's recordings, events and T1 scans, by column."""
    found: dict[str, dict[str, list[Path]]] = defaultdict(lambda: defaultdict(list))
    for top in sorted(folder.glob("sub-*")):
        for path in sorted(top.rglob("sub-*")) if top.is_dir() else [top]:
            for column, ends in _BIDS_ENDS.items():
                if path.name.lower().endswith(ends):
                    found[path.name.split("_")[0]][column].append(path)
    return dict(found)


def choose_bids(
    who: str, files: dict[str, list[Path]], select: Sequence[str], column: str
) -> Path | None:
    """Choose one of a participant's files. Events go with the chosen recording."""
    paths = files.get(column, [])
    if column == "hypnogram" and files.get("recording"):
        recording = choose_bids(who, files, select, "recording")
        own = set(recording.name.split("_")[:-1]) if recording else set()
        paths = sorted(
            (
                p
                for p in paths
                if {part for part in p.name.split("_")[:-1] if "desc-" not in part} <= own
            ),
            key=lambda p: len(p.name),
        )
        return paths[-1] if paths else None
    for entity in (word for word in select if "-" in word):
        key = f"_{entity.split('-')[0]}-"
        paths = [path for path in paths if f"_{entity}_" in path.name or key not in path.name]
    if len(paths) > 1 and not {"first", "last"} & set(select):
        entities = [set(path.name.split("_")) for path in paths]
        options = sorted(set.union(*entities) - set.intersection(*entities))
        raise InputError(
            f"{who} has several files ({', '.join(path.name for path in paths[:3])}). Set "
            f"select_recording to some of {', '.join(options)}, or to first or last."
        )
    paths.sort(key=lambda path: re.sub(r"\d+", lambda n: n[0].zfill(9), path.name))
    return paths[-1 if "last" in select else 0] if paths else None


def repeat_nights(table: pd.DataFrame, select: Sequence[str], where: Path) -> pd.Series:
    """Mark the rows to drop where a column such as ``pid`` says that several are one person."""
    column = next((name for name in _PERSON if name in table), "participant_id")
    repeats = table[column].notna() & table[column].duplicated(
        "last" if "last" in select else "first"
    )
    if repeats.any() and not {"first", "last"} & set(select):
        raise InputError(
            f"{where}: by the column '{column}', {repeats.sum()} rows are further nights of the "
            "same people. Set select_recording to first or last."
        )
    return repeats
