"""Writing tables, events and simulated cohorts, and keeping a user's folders out of them."""

import re
from collections.abc import Callable
from functools import partial
from pathlib import Path, PureWindowsPath
from typing import Any
from urllib.parse import quote

import edfio
import numpy as np
import pandas as pd
from tqdm import tqdm

from sleepbook.io.cohort import Cohort
from sleepbook.io.images import load_map
from sleepbook.io.sources import SimulatedSource
from sleepbook.parameters import Settings


def file_name(identifier: str) -> str:
    """Percent-encode an identifier, so that as a file's name it cannot lead out of a folder."""
    return quote(identifier, safe=" ")


def to_csv(table: pd.DataFrame, separator: str = ",") -> bytes:
    """Give a table as UTF-8 CSV in which no text can run as a spreadsheet formula."""

    def inert(cell: Any) -> Any:
        runs = isinstance(cell, str) and cell.startswith(("=", "+", "-", "@", "\t", "\r"))
        return f"'{cell}" if runs else cell

    table = _edited(table, inert).rename(columns=inert)
    return table.to_csv(index=False, sep=separator, lineterminator="\n").encode()


def to_edf(events: pd.DataFrame) -> bytes:
    """Give ``start_s``, ``end_s`` and ``text`` as EDF+ annotations, with no name and no date."""
    spans = events.start_s.round(6), (events.end_s - events.start_s).round(6)
    annotations = map(edfio.EdfAnnotation, *spans, events.text)
    return edfio.Edf([], annotations=list(annotations)).to_bytes()


def write_cohort(cohort: Cohort, folder: Path) -> None:
    """Write a simulated cohort as EDF files and tables, with what was planted in ``truth/``."""
    for name in ("recordings", "hypnograms", "truth"):
        (folder / name).mkdir(parents=True, exist_ok=True)
    table = cohort.table.assign(
        recording="recordings/" + cohort.table.participant_id + ".edf",
        hypnogram="hypnograms/" + cohort.table.participant_id + ".tsv",
        simulated="yes",  # so that a report on this folder still says so
    )
    for row in tqdm(list(table.itertuples()), "Simulating", unit="night"):
        source = cohort.sources[row.participant_id]
        if not isinstance(source, SimulatedSource):
            raise TypeError("Only a simulated cohort can be written.")
        source.edf().write(folder / row.recording)
        clean = source.scoring().clean
        edges_s = np.union1d(source.hypnogram.edges_s, clean.edges_s)
        scoring = pd.DataFrame({"onset": edges_s[:-1], "duration": np.diff(edges_s)})
        scoring["stage"] = source.hypnogram.at(scoring.onset)
        scoring["artefact"] = (clean.at(scoring.onset) == "ART").astype(int)
        (folder / row.hypnogram).write_bytes(to_csv(scoring, "\t"))
    for who, make in cohort.maps.items():
        (folder / "maps").mkdir(exist_ok=True)
        table.loc[table.participant_id == who, "gm_map"] = name = f"maps/{who}.nii.gz"
        load_map(make).to_filename(folder / name)
    for name, extra in cohort.extras.items():
        (folder / f"{name}.csv").write_bytes(to_csv(extra))
    (folder / "participants.tsv").write_bytes(to_csv(table, "\t"))
    for name, planted in cohort.truth.items():
        (folder / "truth" / f"{name}.csv").write_bytes(to_csv(planted))


def folders_of(cohort: Cohort, p: Settings) -> re.Pattern:
    """Give a pattern of the user's folders, whose names may be patients'."""
    paths = [cohort.folder.resolve() / "_"] if cohort.folder != Path() else []
    paths += [value for _, value in p if isinstance(value, Path)]
    cells = [cell for cell in cohort.table.to_numpy().ravel() if isinstance(cell, str)]
    # A Windows path has an anchor by the rules of either system.
    texts = [*map(str, paths), *(cell for cell in cells if PureWindowsPath(cell).anchor)]
    folders = {tuple(re.split(r"[\\/]+", text)[:-1]) for text in texts}
    longest_first = sorted((f for f in folders if len(f) > 1), key=len, reverse=True)
    patterns = ("".join(re.escape(part) + r"[\\/]+" for part in f) for f in longest_first)
    return re.compile("|".join(patterns))


def without(folders: re.Pattern, shown: pd.DataFrame | str) -> pd.DataFrame | str:
    """Take the `folders` out of a text, or out of a table's cells."""
    remove = partial(folders.sub, "")
    return remove(shown) if isinstance(shown, str) else _edited(shown, remove)


def _edited(table: pd.DataFrame, edit: Callable[[str], str]) -> pd.DataFrame:
    """Edit every cell that is text, and each different one only once."""
    table = table.copy()
    for name, cells in table.select_dtypes(exclude=["number", "bool"]).items():
        texts = {cell for cell in cells.tolist() if isinstance(cell, str)}
        if changes := {text: new for text in texts if (new := edit(text)) != text}:
            table[name] = cells.astype(object).replace(changes)
    return table
