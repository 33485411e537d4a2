"""A data folder's participants: who they are and where their files lie."""

from collections.abc import Callable, Mapping, Sequence
from contextlib import suppress
from dataclasses import dataclass, field
from pathlib import Path
from typing import Any, TypeVar

import pandas as pd

from sleepbook.errors import InputError, did_you_mean
from sleepbook.io.formats import SUFFIXES
from sleepbook.io.images import MapSource
from sleepbook.io.sources import FileSource, Source
from sleepbook.io.text import MISSING, column_name, find_table, to_numbers

EXCLUSION_COLUMNS = ["participant_id", "step", "reason"]
_TABLES = ("participants.tsv", "participants.csv", "participants.xlsx")
_FILES = ("recording", "hypnogram", "beats", "calibration")
_OPTIONAL = (*_FILES, "gm_map", "bad_channels")
_KNOWN = ("participant_id", "group", "age", "sex", *_OPTIONAL, "t1", "simulated")
_SEXES = {"f": "F", "female": "F", "woman": "F", "m": "M", "male": "M", "man": "M"}
Loaded = TypeVar("Loaded")


@dataclass(frozen=True, eq=False)
class Cohort:
    """The participants of one analysis.

    Attributes
    ----------
    table
        One row each, with ``participant_id``, ``group``, ``sex`` and the user's other columns.
    sources
        Each participant's night, by identifier.
    groups
        The groups present, the reference first.
    simulated
        Whether any of it was simulated.
    truth
        What the simulator planted, as tables by name.
    exclusions
        Participants left out so far: (identifier, step, reason).
    notes
        How the folder was understood, where that is not obvious.
    file, folder
        The participants table on disk, if there is one, and the data folder.
    maps
        The grey-matter map of each participant who has one: its file, or what simulates it.
    extras
        Simulated tables that a data folder would hold as files, by name.
    """

    table: pd.DataFrame
    sources: dict[str, Source]
    groups: tuple[str, ...]
    simulated: bool = False
    truth: dict[str, pd.DataFrame] = field(default_factory=dict)
    exclusions: tuple[tuple[str, str, str], ...] = ()
    notes: tuple[str, ...] = ()
    file: Path | None = None
    folder: Path = Path()
    maps: dict[str, MapSource] = field(default_factory=dict)
    extras: dict[str, pd.DataFrame] = field(default_factory=dict)

    def numbers(self, columns: Sequence[str]) -> pd.DataFrame:
        """Give those of `columns` that the table has as numbers, indexed by participant."""
        present = [column for column in columns if column in self.table]
        return to_numbers(self.table[present], self.file).set_axis(self.table.participant_id)

    def texts(self, columns: Sequence[str]) -> pd.DataFrame:
        """Give those of `columns` that the table has, indexed by participant."""
        return self.table.set_index("participant_id").filter(columns)

    def paths(self, column: str) -> dict[str, Path]:
        """Give the file that a column names for each participant who has one."""
        cells = self.texts([column]).get(column, {})
        return {who: path for who, cell in cells.items() if (path := _path(self.folder, cell))}

    def covariates(self, names: Sequence[str] | None = None) -> pd.DataFrame:
        """Give the named columns as numbers, or by default all that can be, by participant.

        A column of two words becomes 1 for the later in the alphabet, and is named for it, as
        in ``nap_habit = yes``.
        """
        others = [name for name in self.table if name in ("age", "sex") or name not in _KNOWN]
        columns = {}
        for name in others if names is None else map(column_name, names):
            if name not in others:
                raise InputError(
                    f"The participants table has no covariate '{name}'.{did_you_mean(name, others)}"
                )
            words = self.table[name].dropna().astype(str).str.casefold()
            if words.nunique() == 2 and not words.str.contains(r"\d").any():
                is_later = (words == words.max()).astype(float).reindex(self.table.index)
                columns[f"{name} = {words.max()}"] = is_later.to_numpy()
            elif names is not None:
                columns[name] = self.numbers([name])[name].to_numpy()
            elif len(words):
                with suppress(InputError):  # dates, notes or ages such as 89+
                    columns[name] = self.numbers([name])[name].to_numpy()
        return pd.DataFrame(columns, index=self.table.participant_id)

    def passed_over(self, covariates: pd.DataFrame) -> list[str]:
        """Name the user's filled columns that did not become one of `covariates`."""
        used = [name.split(" = ")[0] for name in covariates]
        own = [name for name in self.table if name in ("age", "sex") or name not in _KNOWN]
        return [name for name in own if name not in used and self.table[name].nunique() > 1]

    def beside_table(self, name: str) -> Path | None:
        """Find ``NAME.csv``, ``.tsv`` or ``.xlsx`` beside the participants table."""
        names = [name + suffix for suffix in (".csv", ".tsv", ".xlsx")]
        files = sorted(self.file.parent.iterdir()) if self.file else []
        found = [path for path in files if path.name.lower() in names]
        if len(found) > 1:
            raise InputError(f"{found[0]} and {found[1].name} are both there. Keep one.")
        return found[0] if found else None

    def own_rows(self, table: pd.DataFrame, path: Path) -> pd.DataFrame:
        """Keep a side table's rows for this cohort, with identifiers spelt as the cohort's."""
        known = [*self.table.participant_id, *(who for who, _, _ in self.exclusions)]
        who = table.participant_id.str.casefold().map({name.casefold(): name for name in known})
        if who.isna().all():
            raise InputError(f"{path}: no participant_id is one of the participants table's.")
        return table.assign(participant_id=who)[who.isin(self.table.participant_id)]

    def paired_with_paper(self) -> list[tuple[str, str | None]]:
        """Pair a paper's young and older with our groups, or None.

        The reference stands beside the young. A lone group stands beside both, unless it has the
        name of one.
        """
        names = ["young", "older"]
        if set(self.groups) <= set(names):
            return [(name, name if name in self.groups else None) for name in names]
        return list(zip(names, [self.groups[0], self.groups[-1]], strict=True))

    def first_usable(
        self, load: Callable[[Source, Any], Loaded], settings: object
    ) -> tuple[str, Loaded]:
        """Give the first participant whom ``load(source, settings)`` accepts, and its result.

        `settings` are shared, or given by participant.
        """
        reasons = {}
        for participant_id, source in self.sources.items():
            try:
                own = settings[participant_id] if isinstance(settings, Mapping) else settings
                return participant_id, load(source, own)
            except InputError as error:
                reasons[participant_id] = str(error)
        raise nobody_left(reasons)


def nobody_left(reasons: dict[str, str]) -> InputError:
    """Make the error of a run in which every participant was excluded."""
    lines = [f"- {who}: {why}" for who, why in list(reasons.items())[:10]]
    more = [f"- and {len(reasons) - 10} more"] if len(reasons) > 10 else []
    return InputError("\n".join(["No participant can be analysed.", *lines, *more]))


def read_cohort(folder: Path | str, groups: Sequence[str] = ("young", "older")) -> Cohort:
    """Read a data folder. Without a participants table, each recording in it is one person."""
    folder = Path(folder)
    if not folder.is_dir():
        cause = "is a file; give the folder that holds it" if folder.exists() else "does not exist"
        raise InputError(f"The data folder {folder} {cause}.")
    files = sorted(path for path in folder.iterdir() if not path.name.startswith("."))
    recordings = [path for path in files if path.name.lower().endswith(SUFFIXES)]
    found = [path for path in files if path.name.lower() in _TABLES]
    if len(found) > 1:
        raise InputError(f"{folder} has both {found[0].name} and {found[1].name}. Keep one.")
    if found:
        table, notes = _read_participants(found[0])
    elif recordings and not any(path.name.lower().startswith("participant") for path in files):
        table = pd.DataFrame({"participant_id": [_stem(path) for path in recordings]})
        notes = ["There is no participants table, so each recording is one participant."]
    else:
        raise InputError(
            f"{folder} has none of {', '.join(_TABLES)}. Add one with the columns "
            "participant_id, group, recording and hypnogram."
        )
    where = found[0] if found else folder
    if len(twice := table.participant_id[table.participant_id.str.casefold().duplicated()]):
        raise InputError(f"{where}: participant '{twice.iloc[0]}' occurs twice. Keep one.")
    if "recording" not in table:
        by_stem = {_stem(path): path.name for path in recordings}
        table["recording"] = table.participant_id.map(by_stem)
    table = table.reindex(columns=list(dict.fromkeys([*_KNOWN[:2], "sex", *table, *_FILES])))
    table = table.astype(str)
    sex = table.sex.str.casefold()
    table["sex"] = sex.map(_SEXES).astype(str).fillna(sex)
    table["group"], present = _match_groups(table.group, groups, where)
    outside = table[~table.group.isin(present)].fillna({"group": ""})
    table = table.drop(outside.index)
    return Cohort(
        table=table,
        sources={
            row.participant_id: FileSource(*(_path(folder, c) for c in row[1:]))
            for row in table[["participant_id", *_FILES]].itertuples(index=False)
        },
        groups=present,
        simulated="simulated" in table and bool(table.simulated.eq("yes").any()),
        exclusions=tuple(
            (who, "cohort", f"The group '{group}' is not among groups ({', '.join(present)}).")
            for who, group in zip(outside.participant_id, outside.group, strict=True)
        ),
        notes=tuple(notes),
        file=found[0] if found else None,
        folder=folder,
        maps={
            who: path
            for who, cell in zip(table.participant_id, table.get("gm_map", ()), strict=False)
            if (path := _path(folder, cell))
        },
    )


def _stem(path: Path) -> str:
    return Path(path.name.removesuffix(".gz")).stem


def _path(folder: Path, cell: object) -> Path | None:
    return folder / cell.replace("\\", "/") if isinstance(cell, str) else None


def _read_participants(path: Path) -> tuple[pd.DataFrame, list[str]]:
    table = find_table(path, _KNOWN)
    if table is None or "participant_id" not in table:
        raise InputError(f"{path} has no column 'participant_id'. Name it in the header row.")
    if table.empty:
        raise InputError(f"{path} lists no participants.")
    if len(blank := table.index[table.participant_id == ""]):
        raise InputError(f"{path}, line {blank[0]}: participant_id is empty. Fill it in.")
    if "sex" not in table:
        table = table.rename(columns={"gender": "sex"})
    values = table.drop(columns="participant_id")
    table[values.columns] = values.mask(values.map(str.casefold).isin(MISSING))
    # A misspelt optional column would otherwise change the analysis unnoticed.
    absent = [name for name in ("group", *_OPTIONAL) if name not in table]
    notes = [
        f"The column '{name}' of {path.name} is not used.{hint}"
        for name in table
        if name not in _KNOWN and (hint := did_you_mean(name, absent))
    ]
    return table, notes


def _match_groups(
    given: pd.Series, groups: Sequence[str], where: Path
) -> tuple[pd.Series, tuple[str, ...]]:
    if given.isna().all():
        return pd.Series("all", index=given.index), ("all",)
    spelling = {name.casefold(): name for name in [*given.dropna(), *groups]}
    matched = given.str.casefold().map(spelling)
    names = list(matched.dropna().unique())
    if len(names) == 1:
        return matched, (names[0],)
    if not set(groups) <= set(names):
        raise InputError(
            f"{where} has the groups {', '.join(names)}, but the parameter groups is "
            f"[{', '.join(groups)}]. Set it to the ones to compare, the reference first."
        )
    return matched, tuple(groups)
