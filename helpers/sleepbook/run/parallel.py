"""One step applied to every participant: in parallel, cached, with progress."""

import os
import sys
from collections.abc import Callable, Iterator, Mapping
from dataclasses import dataclass, replace
from pathlib import Path
from typing import Any

import pandas as pd
from joblib import Parallel, cpu_count, delayed
from threadpoolctl import threadpool_limits
from tqdm import tqdm

from sleepbook.errors import InputError
from sleepbook.io.cohort import Cohort, nobody_left
from sleepbook.io.sources import Source, hash_files
from sleepbook.parameters import Settings
from sleepbook.run import cache, scheduler
from sleepbook.tables import stack

Step = Callable[[Any, Any], dict[str, pd.DataFrame]]
# The cache entry, or the reason for having none; and the hashes of the inputs.
Outcome = tuple[Path | str, dict[str, str]]
_MOST_JOBS_BY_DEFAULT = 4  # each worker holds a whole night in memory


@dataclass(frozen=True, eq=False)
class Features:
    """The tables that a step gave for each participant, read from the cache when asked for."""

    cohort: Cohort  # the cohort that the step ran on
    entries: dict[str, Path]  # the cache entry of each participant for whom it succeeded
    failures: dict[str, str]  # the reason for each of the others
    inputs: dict[str, str]  # the SHA-256 of each input

    def each(self, name: str) -> Iterator[tuple[str, pd.DataFrame]]:
        """Yield each participant's identifier and table in turn, if they have that table."""
        tables = ((who, cache.load(entry, name)) for who, entry in self.entries.items())
        return ((who, table) for who, table in tables if len(table.columns))

    def of(self, who: str, name: str) -> pd.DataFrame:
        """Give one participant's table, which is empty if they have none."""
        return cache.load(self.entries[who], name) if who in self.entries else pd.DataFrame()

    def table(self, name: str) -> pd.DataFrame:
        """Give everyone's rows of a table, led by ``participant_id``, ``group`` and ``sex``."""
        rows = stack(table.assign(participant_id=who) for who, table in self.each(name))
        people = self.cohort.table[["participant_id", "group", "sex"]]
        return people.merge(rows, on="participant_id", how="right") if rows.shape[1] else people[:0]

    def with_shared(self, **tables: pd.DataFrame) -> Cohort:
        """Give a cohort for a further step, which reads its own tables and these `tables`."""
        shared = cache.share(tables)
        sources: dict[str, Any] = {who: _Stored((own, shared)) for who, own in self.entries.items()}
        return replace(self.cohort, sources=sources)


@dataclass(frozen=True)
class _Stored:
    entries: tuple[Path, ...]

    def table(self, name: str) -> pd.DataFrame:
        return stack(cache.load(entry, name) for entry in self.entries)

    def fingerprint(self) -> dict[str, str]:
        return {f"step {i}": entry.stem for i, entry in enumerate(self.entries, 1)}


def n_jobs() -> int:
    """Give the number of workers: ``SLEEPBOOK_JOBS``, or else the cores, up to four."""
    text = os.environ.get("SLEEPBOOK_JOBS", "").strip()
    if text and not (text.isdecimal() and int(text) > 0):
        raise InputError(f"--jobs and SLEEPBOOK_JOBS take a whole number from 1; got '{text}'.")
    return int(text) if text else min(cpu_count(), _MOST_JOBS_BY_DEFAULT)


def map_participants(
    step: Step, cohort: Cohort, settings: Settings | Mapping[str, Settings]
) -> Features:
    """Call ``step(source, settings)`` for everyone whose result is not cached.

    `settings` are shared, or given by participant. An `InputError` excludes that participant, and
    the run fails if nobody is left. Any other error is a fault of the code and is raised.
    """
    folder, sources = cache.cache_folder(), cohort.sources
    own = settings if isinstance(settings, Mapping) else dict.fromkeys(sources, settings)
    key = cache.step_key(step, *sources.values(), *own.values())
    tasks = [(step, key, source, own[who], folder) for who, source in sources.items()]
    address = os.environ.get("SLEEPBOOK_SCHEDULER")
    remote = address and scheduler.run_tasks(address, _one, tasks, folder, key[1])
    results = remote or _locally(tasks)
    progress = tqdm(results, "Participants", len(sources), unit=" person", file=sys.stderr)
    entries, failures = {}, {}
    inputs: dict[str, str] = {}
    for who, (outcome, hashes) in zip(sources, progress, strict=True):
        inputs |= {f"{who}: {name}": digest for name, digest in hashes.items()}
        if isinstance(outcome, Path):
            entries[who] = outcome
        else:
            failures[who] = outcome
    if not entries:
        raise nobody_left(failures)
    return Features(cohort, entries, failures, inputs)


def _locally(tasks: list[tuple]) -> Iterator[Outcome]:
    """Run the tasks here. Workers take seconds to start, so they wait for the first cache miss."""
    for i, (_, key, source, settings, folder) in enumerate(tasks):
        try:
            entry, hashes = _entry(key, source, settings, folder)
        except InputError as error:
            yield str(error), {}
            continue
        if not cache.is_whole(entry):
            workers = Parallel(min(n_jobs(), len(tasks) - i), return_as="generator")
            yield from workers(delayed(_one)(*task) for task in tasks[i:])
            return
        yield entry, hashes


def _entry(key: tuple, source: Any, settings: Settings, folder: Path) -> tuple[Path, dict]:
    hashes = source.fingerprint() | hash_files(v for _, v in settings if isinstance(v, Path))
    return folder / cache.entry_name(key, settings, hashes), hashes


def _with_origin(tables: dict[str, pd.DataFrame], source: Any, settings: Any) -> dict:
    """Add to a study's tables where its stages came from, and which files were passed over."""
    if not isinstance(source, Source) or "quality" not in tables:
        return tables
    scoring, notes = source.search(settings)
    origin = pd.DataFrame({"stages_from": [scoring.source if scoring else "YASA"]})
    notes_table = stack([pd.DataFrame({"note": notes}, dtype=str), tables["notes"]])
    return tables | {"staging": origin, "notes": notes_table}


def _one(step: Step, key: tuple, source: Any, settings: Settings, folder: Path) -> Outcome:
    hashes: dict[str, str] = {}
    try:
        entry, hashes = _entry(key, source, settings, folder)
        if not cache.is_whole(entry):
            # One thread, so that sums do not depend on the number of workers.
            with threadpool_limits(1):
                cache.store(entry, _with_origin(step(source, settings), source, settings))
    except InputError as error:
        return str(error), hashes
    return entry, hashes
