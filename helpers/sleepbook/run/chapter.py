"""What a study notebook uses to take its parameters, show results and save them."""

import ast
import json
import sys
from collections.abc import Callable, Iterable, Mapping
from pathlib import Path
from typing import Any, TypeVar

import pandas as pd
import yaml
from nibabel import Nifti1Image

from sleepbook.io.analysis import doubts_of
from sleepbook.io.cohort import EXCLUSION_COLUMNS, Cohort
from sleepbook.io.data_folder import read_cohort
from sleepbook.io.images import to_gzip
from sleepbook.io.sources import hash_files
from sleepbook.io.write import file_name, folders_of, to_csv, to_edf, without
from sleepbook.parameters import CohortParameters, Settings
from sleepbook.run import display, quality
from sleepbook.run.dependencies import provenance
from sleepbook.run.folder import check_folder, output_folder
from sleepbook.run.page import Page
from sleepbook.run.parallel import Features, Step, map_participants
from sleepbook.run.report import methods
from sleepbook.stats.compare import demographics
from sleepbook.wording import count, listed, named, some

_SIDE_STEPS = ("misalignment", "grey matter", "eeg")  # without which a person is still analysed
Model = TypeVar("Model", bound=CohortParameters)


def notebook_parameters(model: type[Model], namespace: Mapping[str, Any]) -> Model:
    """Validate the parameters among a notebook's ``globals()``.

    papermill only warns of an unknown name, so every name that the latest ``# Parameters`` cell
    assigned, be it the notebook's own or the injected one, must be a parameter.
    """
    cells = [cell for cell in namespace.get("In", []) if cell.startswith("# Parameters")]
    statements = ast.parse(cells[-1]).body if cells else []
    targets = [t for s in statements if isinstance(s, ast.Assign) for t in s.targets]
    names = [*model.model_fields, *(t.id for t in targets if isinstance(t, ast.Name))]
    return model.checked({name: namespace[name] for name in names if name in namespace})


def open_cohort(p: Model, simulate: Callable[[Model], Cohort]) -> Cohort:
    """Read the data folder, or simulate a cohort if there is none."""
    if p.data_dir is None:
        return simulate(p)
    return read_cohort(p.data_dir, p.groups, p.select_recording, per_person=p.per_person)


class Chapter(Page):
    """One run of a study: shows each result, and collects it for the results folder."""

    def __init__(
        self, study: str, parameters: CohortParameters, cohort: Cohort, kind: str = "results"
    ) -> None:
        if parameters.output_dir:
            check_folder(parameters.output_dir, kind)  # now, not after the long work
        super().__init__(cohort.simulated)
        self.study, self._parameters, self._cohort, self._kind = study, parameters, cohort, kind
        self._formats, self._folders = parameters.figure_formats, folders_of(cohort, parameters)
        self._files: dict[str, bytes] = {}
        self._tables: dict[str, pd.DataFrame] = {}
        self._large: dict[str, Iterable[tuple[str, pd.DataFrame | bytes]]] = {}
        self.doubts = doubts_of(cohort, getattr(parameters, "adjust_for", ()))
        self.inputs = hash_files([cohort.file] if cohort.file else [])
        self._exclusions = dict.fromkeys(cohort.exclusions)
        for who, _, reason in cohort.exclusions:
            print(f"Left out: {who}. {reason}", file=sys.stderr)
        for note in (*cohort.notes, *(self.doubts if parameters.data_dir else ())):
            print(f"Note: {note}", file=sys.stderr)

    def state_data(self) -> None:
        """Say which data this run is on. Every chapter does so at its top."""
        table = self._cohort.table
        who, ages = count(len(table), "participant"), self._cohort.ages
        if self._cohort.groups != ("all",):
            who += f" ({listed(f'{(table.group == g).sum()} {g}' for g in self._cohort.groups)})"
        elif ages.nunique() > 1:
            who += f" aged {ages.min():.3g} to {ages.max():.3g}"
        if self._cohort.simulated:
            text = (
                f"This page ran on SIMULATED data: {who}. It shows whether the method recovers "
                "what was planted. It is no replication of the paper."
            )
        else:
            folder = self._parameters.data_dir
            text = f"This page ran on the data in '{folder and folder.name}': {who}."
        self.announce(" ".join([text, *self._cohort.notes]))
        folders = {"data_dir", "output_dir"}
        changed = self._parameters.model_dump(mode="json", exclude_defaults=True, exclude=folders)
        if changed:
            values = (f"{n} = {json.dumps(v, ensure_ascii=False)}" for n, v in changed.items())
            self.say(f"The text describes the default method. This run changed: {listed(values)}.")

    def features(
        self, step: Step, settings: Settings | Mapping[str, Settings], cohort: Cohort | None = None
    ) -> Features:
        """Apply a step to every participant, in parallel and cached, noting who is excluded.

        A second step takes the `cohort` that the first one's ``with_shared`` gives.
        """
        features = map_participants(step, cohort or self._cohort, settings)
        self.inputs |= {} if cohort else features.inputs
        for who, reason in features.failures.items():
            self.exclude(who, step.__name__ if cohort else "features", reason)
        for who, text in features.tracebacks.items():
            self.save_file(f"faults/{file_name(who)}.txt", text)
        if faulty := list(features.tracebacks):
            self.announce(
                f"A FAULT of sleepbook's own left out {some(faulty, 12)}. The results are without "
                "them. Please report it, with the traceback in the results' folder 'faults'."
            )
        for row in features.table("exclusions").itertuples():
            self.exclude(row.participant_id, row.step, row.reason)
        for row in _by_note(features.table("notes")).itertuples():
            print(f"Note on {row.participants}: {row.note}", file=sys.stderr)
        return features

    def used(self, paths: Iterable[object]) -> None:
        """Record further input files in the provenance; whatever is not a file is passed over."""
        self.inputs |= hash_files(p for p in paths if isinstance(p, Path) and p.is_file())

    def show_quality(self, features: Features | None) -> None:
        """Show and save who was left out, what was masked and flagged, and the notes on files."""
        notes = features.table("notes") if features else pd.DataFrame()
        notes = notes.reindex(columns=["participant_id", "note"])
        self.save(notes=notes)
        self.show(self.exclusions, "Participants left out.", "Nobody was left out.")
        self.show(_by_note(notes), "Notes on how the files were understood.")
        table = quality.quality_table(features)
        self.save(quality=table)
        if features and len(staging := features.table("staging")):
            self.save(staging=staging)
            if who := staging.participant_id[staging.stages_from == "YASA"].tolist():
                self.say(f"YASA staged {some(who, 12)}, for want of a scoring.")
        if features is None or table.empty:
            return
        self.save(artefacts=features.table("artefacts").drop(columns=["group", "sex"]))
        if self._parameters.output_dir:
            for who, edf in features.converted("events", to_edf).items():
                self.save_file(f"events/{file_name(who)}.edf", edf)
        people = quality.by_person(features, self._cohort)
        for sentence in quality.describe_flags(table):
            self.say(sentence)
        if people.artefact_share.notna().any():
            self.say(quality.describe_masking(people, self._cohort.groups, self._alpha))
        shown = people.head(max(people.flagged.sum(), 5)).drop(columns="flagged")
        self.show(shown, "Here come any who need a look, then the most masked.", folded=True)

    def show_who_needs_a_look(self, features: Features | None) -> None:
        """Say in a few words who was left out, and who is flagged."""
        people = quality.by_person(features, self._cohort)
        lists = {"Left out of some analysis": self.exclusions.participant_id.unique()}
        lists["Flagged for a fault of the recording"] = people.participant_id[people.flagged]
        said = [f"{what}: {some(list(who), 8)}." for what, who in lists.items() if len(who)]
        why = "The section on quality says why." if said else "Nobody is left out or needs a look."
        self.say(" ".join([*said, why]))

    def show_people(self, features: Features | None) -> None:
        """Show a small picture of each participant's recording."""
        if features and len(people := quality.by_person(features, self._cohort)):
            display.show_html(quality.gallery(features, people), "Pictures")
            display.show_text(self._labelled(quality.PICTURES), "caption")

    def show_without_flagged(self, features: Features | None, measures: pd.DataFrame) -> None:
        """Say whether the groups' main `measures` differ as before without the flagged people."""
        if (people := quality.by_person(features, self._cohort)).empty:
            return
        people = people[people.participant_id.isin(measures.dropna(how="all").index)]
        tests = quality.without_flagged(people, measures, self._cohort.groups, self._alpha)
        self.save(without_flagged=tests)
        if not people.flagged.any() or tests.empty:
            return
        lead = f"Without the {count(people.flagged.sum(), 'flagged participant')}"
        changed = [named(name, self.study) for name in tests.measure[~tests.same]]
        if tests.p_unflagged.isna().all():
            self.say(f"{lead}, too few are left to compare the groups.")
        elif len(changed):
            self.say(f"{lead}, the verdict changes on {listed(changed)}. It holds for the rest.")
        else:
            self.say(f"{lead}, the main findings hold: no comparison changes its verdict.")
        self.show(tests, "The groups are compared with and without the flagged here.", folded=True)

    @property
    def _alpha(self) -> float:
        return getattr(self._parameters, "alpha", 0.05)

    def exclude(self, participant_id: str, step: str, reason: str) -> None:
        """Record that a participant is left out from `step` on."""
        self._exclusions[participant_id, step, reason] = None
        print(f"Left out of {step}: {participant_id}. {reason}", file=sys.stderr)

    @property
    def exclusions(self) -> pd.DataFrame:
        """Who has been left out so far, at which step and why."""
        return pd.DataFrame(list(self._exclusions), columns=EXCLUSION_COLUMNS)

    def analysed(self, table: pd.DataFrame) -> pd.DataFrame:
        """Keep the rows of those who have not been left out of the study's main analysis."""
        gone = [who for who, step, _ in self._exclusions if step not in _SIDE_STEPS]
        return table[~table.participant_id.isin(gone)]

    @property
    def group_means(self) -> dict[str, str]:
        """The groups' names, by the columns that hold their means in a table of tests."""
        return dict(zip(["mean_first", "mean_second"], self._cohort.groups, strict=False))

    def show_demographics(self, covariates: pd.DataFrame, caption: str) -> None:
        """Describe the analysed by group, and say which columns could not be covariates."""
        table = demographics(self.analysed(self._cohort.table), covariates, self._cohort.groups)
        self.save(demographics=table)
        groups = self._cohort.groups
        headings = {f"{c.lower()}_{g}": f"{c}, {g}" for c in ("n", "SD") for g in groups}
        self.show(table.rename(columns=headings), caption, folded=True)
        chosen = getattr(self._parameters, "covariates", None) is not None
        if not chosen and (names := self._cohort.passed_over(self._cohort.covariates())):
            self.say(
                f"Not covariates, as they hold neither numbers nor two words: {listed(names)}."
            )

    def show_tests(self, tests: pd.DataFrame, labels: list[str], caption: str) -> None:
        """Show t-tests between the two groups, whose rows are named by the columns `labels`."""
        columns = [*labels, *self.group_means, "t", "df", "p_corrected", "d"]
        shown = tests[columns].rename(columns=self.group_means)
        absent = "Left out: the tests, because too few people have a value."
        self.show(shown, caption, absent, folded=len(shown) > 6)

    def save(self, **tables: pd.DataFrame) -> None:
        """Keep each table as ``tables/NAME.csv``."""
        if self._parameters.output_dir:
            self._tables |= {name: self._private(table.copy()) for name, table in tables.items()}

    def save_each(self, name: str, tables: Iterable[tuple[str, pd.DataFrame | bytes]]) -> None:
        """Keep large tables as ``tables/NAME/ID.parquet``. They are read only by `finish`."""
        self._large[name] = tables

    def save_file(self, name: str, content: str | bytes) -> None:
        """Keep a file in the results folder."""
        self._files[name] = content.encode() if isinstance(content, str) else content

    def save_images(
        self, images: Iterable[tuple[str, Nifti1Image]], folder: str = "images"
    ) -> None:
        """Keep each named image as ``FOLDER/NAME.nii.gz``."""
        if self._parameters.output_dir:
            for name, image in images:
                self.save_file(f"{folder}/{file_name(name)}.nii.gz", to_gzip(image))

    def _keep(self, name: str, content: bytes) -> None:
        self.save_file(name, content)

    def _private(self, shown: Any) -> Any:
        return without(self._folders, shown)

    def finish(self) -> None:
        """Write the results folder, if ``output_dir`` is set."""
        p = self._parameters
        if p.output_dir is None:
            return
        self.save(exclusions=self.exclusions)
        # Without output_dir, so that reproducing a run does not overwrite it.
        values = p.model_dump(mode="json") | {"output_dir": None}
        self.save_file("parameters.yml", yaml.safe_dump(values, sort_keys=False))
        record = provenance(self.study, p.seed, self._cohort.simulated, self.inputs)
        self.save_file("provenance.json", json.dumps(record, indent=1) + "\n")
        self._files |= {f"tables/{name}.csv": to_csv(t) for name, t in self._tables.items()}
        if self._kind == "results":
            self.save_file("methods.md", methods(self.study, p, self._cohort, self._tables))
        with output_folder(p.output_dir, self._kind) as scratch:
            for name, content in self._files.items():
                (scratch / name).parent.mkdir(exist_ok=True)
                (scratch / name).write_bytes(content)
            for name, tables in self._large.items():
                (folder := scratch / "tables" / name).mkdir()
                for who, table in tables:
                    content = table if isinstance(table, bytes) else table.to_parquet(index=False)
                    (folder / f"{file_name(who)}.parquet").write_bytes(content)


def _by_note(notes: pd.DataFrame) -> pd.DataFrame:
    """List each different note once, beside the participants who have it."""
    notes = notes.reindex(columns=["participant_id", "note"])
    who = notes.groupby("note", sort=False).participant_id
    names = who.agg(lambda ids: listed(ids) if len(ids) <= 5 else f"{len(ids)} participants")
    return names.reset_index(name="participants")[["participants", "note"]]
