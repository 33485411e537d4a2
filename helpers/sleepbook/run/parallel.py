"""One step applied to every participant: cached, and in parallel."""

import os
import sys
import traceback
from collections.abc import Callable, Iterator, Mapping
from concurrent.futures import BrokenExecutor
from dataclasses import dataclass, field, replace
from pathlib import Path
from typing import Any

import pandas as pd
from joblib import Parallel, delayed
from threadpoolctl import threadpool_limits
from tqdm import tqdm

from sleepbook.errors import InputError
from sleepbook.io.cohort import Cohort, nobody_left
from sleepbook.io.sources import Source, hash_files
from sleepbook.parameters import Settings
from sleepbook.run import cache
from sleepbook.run.dependencies import code_hash, versions
from sleepbook.run.workers import KILLED, n_jobs, run_tasks
from sleepbook.tables import stack

Step = Callable[[Any, Any], dict[str, pd.DataFrame]]
# The cache entry, or the reason for having none; and the hashes of the inputs.
Outcome = tuple[Path | str, dict[str, str]]
FAULT = "sleepbook failed here, through a fault of its own and not of your files"


@dataclass(frozen=True, eq=False)
class Features:
    """The tables that a step gave for each participant, read from the cache when asked for."""

    cohort: Cohort  # the cohort that the step ran on
    entries: dict[str, Path]  # the cache entry of each participant for whom it succeeded
    failures: dict[str, str]  # the reason for each of the others
    inputs: dict[str, str]  # the SHA-256 of each input
    tracebacks: dict[str, str] = field(default_factory=dict)  # of the failures that are our fault
    remembered = staticmethod(cache.remembered)

    def each(self, name: str) -> Iterator[tuple[str, pd.DataFrame]]:
        """Yield each participant's identifier and table in turn, if they have that table."""
        tables = ((who, cache.load(entry, name)) for who, entry in self.entries.items())
        return ((who, table) for who, table in tables if len(table.columns))

    def of(self, who: str, name: str) -> pd.DataFrame:
        """Give one participant's table, which is empty if they have none."""
        return cache.load(self.entries[who], name) if who in self.entries else pd.DataFrame()

    def table(self, name: str) -> pd.DataFrame:
        """Give everyone's rows of a table, led by ``participant_id``, ``group`` and ``sex``."""
        each = (table.assign(participant_id=who) for who, table in self.each(name))
        # Reading one file is far quicker than reading one for each participant.
        rows = cache.kept(lambda: stack(each), name, self._stems)
        people = self.cohort.table[["participant_id", "group", "sex"]]
        return people.merge(rows, on="participant_id", how="right") if rows.shape[1] else people[:0]

    def files(self, name: str) -> Iterator[tuple[str, bytes]]:
        """Do as `each` does, but yield the content of Parquet files."""
        stored = ((who, cache.parquet(entry, name)) for who, entry in self.entries.items())
        return (pair for pair in stored if pair[1])

    def converted(self, name: str, convert: Callable[[pd.DataFrame], Any]) -> dict[str, Any]:
        """Give the text or bytes that a function of ours makes of each participant's table."""
        rows = ((who, convert(table)) for who, table in self.each(name))
        key = name, self._stems, convert.__name__, code_hash(), versions()
        return dict(cache.kept(lambda: pd.DataFrame(rows, columns=["a", "b"]), *key).to_numpy())

    @property
    def _stems(self) -> list[tuple[str, str]]:
        return [(who, entry.stem) for who, entry in self.entries.items()]

    def then(self, step: Step, settings: Settings) -> "Features":
        """Apply a further step to each participant's tables."""
        return map_participants(step, self.with_shared(), settings)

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


def map_participants(
    step: Step, cohort: Cohort, settings: Settings | Mapping[str, Settings]
) -> Features:
    """Call ``step(source, settings)`` for everyone whose result is not cached.

    `settings` are shared, or given by participant. An `InputError` excludes that participant, and
    so does a fault of the code unless ``SLEEPBOOK_STRICT`` is set. The run fails if nobody is left.
    """
    folder, sources = cache.cache_folder(), cohort.sources
    own = settings if isinstance(settings, Mapping) else dict.fromkeys(sources, settings)
    key = cache.step_key(step, *sources.values(), *own.values())
    tasks = [(step, key, source, own[who], folder) for who, source in sources.items()]
    address = os.environ.get("SLEEPBOOK_SCHEDULER")
    remote = address and run_tasks(address, _one, tasks, folder, key[1])
    results = remote or _locally(tasks)
    progress = tqdm(results, "Participants", len(sources), unit=" person", file=sys.stderr)
    entries, failures, tracebacks = {}, {}, {}
    inputs: dict[str, str] = {}
    for who, (outcome, hashes) in zip(sources, progress, strict=True):
        inputs |= {f"{who}: {name}": digest for name, digest in hashes.items()}
        if isinstance(outcome, Path):
            entries[who] = outcome
        elif outcome.startswith(FAULT):
            failures[who], tracebacks[who] = outcome.split("\n", 1)
        else:
            failures[who] = outcome
    if tracebacks and (os.environ.get("SLEEPBOOK_STRICT") or not entries):
        raise RuntimeError(f"{FAULT}.\n{next(iter(tracebacks.values()))}")
    if not entries:
        raise nobody_left(failures)
    return Features(cohort, entries, failures, inputs, tracebacks)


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
            try:
                yield from workers(delayed(_one)(*task) for task in tasks[i:])
            except (BrokenExecutor, MemoryError):
                raise InputError(KILLED) from None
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
    except (OSError, MemoryError):  # the machine's, and so everyone's
        raise
    except Exception as error:
        return f"{FAULT} ({type(error).__name__}).\n{traceback.format_exc()}", hashes
    return entry, hashes
