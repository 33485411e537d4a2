"""How many workers to use here, and how to reach those of a Dask cluster."""

import logging
import os
import tempfile
from collections.abc import Callable, Iterator, Sequence
from pathlib import Path
from typing import Any

import psutil
from joblib import cpu_count

from sleepbook.errors import InputError
from sleepbook.run.dependencies import code_hash

KILLED = (
    "A process was killed, most likely for want of memory. Close other programs or give --jobs 1, "
    "and run again: it resumes, as finished participants are cached."
)
_CONNECT_S = 10
_FIRST_WORKER_S = 3600  # a queue may be slow to start one
_MOST_JOBS_BY_DEFAULT, _WORKER_BYTES = 4, 2e9  # each worker holds a whole night in memory


def n_jobs() -> int:
    """Give the workers: ``SLEEPBOOK_JOBS``, or else up to four that cores and memory allow."""
    text = os.environ.get("SLEEPBOOK_JOBS", "").strip()
    if text and not (text.isdecimal() and int(text) > 0):
        raise InputError(f"--jobs and SLEEPBOOK_JOBS take a whole number from 1; got '{text}'.")
    fitting = max(int(psutil.virtual_memory().available // _WORKER_BYTES), 1)
    return int(text) if text else min(cpu_count(), fitting, _MOST_JOBS_BY_DEFAULT)


def connect(address: str) -> Any:
    """Give a client of the scheduler, or say why there is none."""
    try:
        from distributed import Client
    except ImportError:
        raise InputError(
            "--scheduler needs the extra 'cluster'. In sleepbook's folder, run: "
            "pip install -c constraints.txt '.[cluster]'"
        ) from None
    logging.getLogger("distributed").setLevel("CRITICAL")
    try:
        return Client(address, timeout=_CONNECT_S, set_as_default=False)
    except (OSError, ValueError) as error:
        raise InputError(
            f"No Dask scheduler answers at {address} ({error}). Check the address and that it is "
            "running, or leave out --scheduler."
        ) from None


def run_tasks(
    address: str, work: Callable, tasks: Sequence[tuple], folder: Path, libraries: dict[str, str]
) -> Iterator[Any]:
    """Yield ``work(*task)`` in order, from workers with these versions of the `libraries`."""
    # Dask gives a dead worker's tasks to the others.
    from distributed import KilledWorker

    ours = code_hash(), libraries

    # Nested, so that it is sent whole and can speak for a worker that lacks the package. It runs
    # with each task, since workers may join at any time.
    def problem(mark: str) -> str:
        import os.path
        import platform

        try:
            from sleepbook.run import dependencies
        except ImportError:
            return "has no sleepbook installed"
        theirs = dependencies.versions_of(ours[1]) | {"python": platform.python_version()}
        if other := [
            f"{n} {theirs.get(n)}, not {v}" for n, v in ours[1].items() if theirs.get(n) != v
        ]:
            return f"has another version ({other[0]})"
        if dependencies.code_hash() != ours[0]:
            return "has another version of sleepbook's code"
        return "" if os.path.exists(mark) else f"cannot see the cache {folder}"  # noqa: PTH110

    def checked(mark: str, task: tuple) -> Any:
        return problem(mark) or work(*task)

    with connect(address) as client, tempfile.NamedTemporaryFile(dir=folder) as mark:
        try:
            client.wait_for_workers(1, _FIRST_WORKER_S)
            for worker, found in client.run(problem, mark.name, on_error="ignore").items():
                _refuse(f"The worker {worker}", found)
            for future in [client.submit(checked, mark.name, task, pure=False) for task in tasks]:
                _refuse("A worker", result := future.result())
                yield result
        except (KilledWorker, TimeoutError) as error:
            raise InputError(
                f"The cluster at {address} has no worker, or lost several on one participant "
                f"({type(error).__name__}). Give each worker 4 GB, and run again to resume."
            ) from None


def _refuse(who: str, problem: object) -> None:
    if problem and isinstance(problem, str):
        raise InputError(
            f"{who} {problem}. Start the workers from this environment, and put the data and "
            "SLEEPBOOK_CACHE on storage that they share."
        )
