"""What each subcommand does with its arguments. Each imports the slow libraries that it needs."""

import argparse
import os
import sys
from collections.abc import Iterable, Sequence
from pathlib import Path
from typing import Any

from sleepbook.errors import InputError
from sleepbook.io.text import read_text
from sleepbook.parameter_types import parse_yaml
from sleepbook.parameters import ScoringSettings
from sleepbook.run.book import build_book, copy_book
from sleepbook.run.folder import output_folder
from sleepbook.run.notebook import run_study
from sleepbook.run.workers import connect, n_jobs
from sleepbook.studies import load_study


def collect_parameters(files: Iterable[Path], pairs: Iterable[Sequence[str]]) -> dict[str, Any]:
    """Merge YAML files in order, and then pairs of a name and a YAML value."""
    values: dict[str, Any] = {}
    for path in files:
        values |= _read_file(path)
    for name, text in pairs:
        values[name] = parse_yaml(text, f"The value of -p {name}")
    return values


def _read_file(path: Path) -> dict[str, Any]:
    values = parse_yaml(read_text(path), path)
    if values is None:
        return {}
    if not isinstance(values, dict):
        raise InputError(f"{path} must have one 'name: value' per line, with a space after ':'.")
    return values


def _parameters(args: argparse.Namespace, model: Any, **overrides: Any) -> Any:
    values = collect_parameters(args.files, args.pairs) | overrides
    try:
        return model.checked(values)
    except InputError as error:
        read = f"\n(Parameter files: {', '.join(map(str, args.files))})" if args.files else ""
        raise InputError(f"{error}{read}") from None


def _build(args: argparse.Namespace) -> None:
    os.environ["SLEEPBOOK_STRICT"] = "1"  # a fault of ours must not go into the book
    print(build_book(args.out.resolve(), args.parser))


def _use_workers(args: argparse.Namespace) -> None:
    """Check ``--jobs`` and ``--scheduler``, and pass them to the notebook in the environment."""
    for name, value in {"SLEEPBOOK_JOBS": args.jobs, "SLEEPBOOK_SCHEDULER": args.scheduler}.items():
        if value is not None:
            os.environ[name] = value
    n_jobs()
    if address := os.environ.get("SLEEPBOOK_SCHEDULER"):
        connect(address).close()


def _study_parameters(args: argparse.Namespace) -> Any:
    data = {} if args.data is None else {"data_dir": args.data}
    return _parameters(args, load_study(args.study).Parameters, **data)


def _run(args: argparse.Namespace) -> None:
    if args.study == "vbm":
        from sleepbook.vbm.toolkit import require_extra

        require_extra()
    parameters = _study_parameters(args)
    _use_workers(args)
    print(run_study(args.study, parameters, args.out.resolve()))


def _check(args: argparse.Namespace) -> int:
    from sleepbook.run.check import check_data

    checked = check_data(args.study, _study_parameters(args))
    print(*checked.lines(), sep="\n")
    return 2 if checked.would_fail else 0


def _sweep(args: argparse.Namespace) -> None:
    from sleepbook.run.sweeps import run_sweep

    vary = {name: [parse_yaml(v, f"--vary {name}") for v in values] for name, *values in args.vary}
    if len(vary) < len(args.vary) or not all(vary.values()):
        raise InputError("--vary takes a name once, and its values, as in: --vary alpha 0.01 0.05")
    parameters = _study_parameters(args)
    _use_workers(args)
    print(run_sweep(args.study, parameters, vary, args.out.resolve()))


def _fetch(args: argparse.Namespace) -> None:
    from sleepbook.public.fetch import fetch

    print(fetch(args.name, args.out, args.people))


def _init(args: argparse.Namespace) -> None:
    copy_book(args.folder, args.student)
    print(args.folder.resolve())


def _simulate(args: argparse.Namespace) -> None:
    from sleepbook.io.write import write_cohort

    study = load_study(args.study)
    cohort = study.simulate_cohort(_parameters(args, study.Parameters))
    with output_folder(args.out.resolve(), "simulation") as scratch:
        write_cohort(cohort, scratch)
    print(args.out.resolve())


def _hypnogram(args: argparse.Namespace) -> None:
    from sleepbook.io.hypnograms import read_scoring
    from sleepbook.io.scorings.structured import ACCUSLEEP
    from sleepbook.sleep.summary import stage_minutes

    p = _parameters(args, ScoringSettings)
    scoring = read_scoring(args.file, p.hypnogram_codes, p.hypnogram_column, p.epoch_s)
    if scoring.kind == ACCUSLEEP and "epoch_s" not in p.model_fields_set:
        raise InputError(f"{args.file} does not store its epoch length. Set epoch_s, often 2.5.")
    print(scoring.describe(), file=sys.stderr)
    print("stage,minutes")
    for stage, minutes in stage_minutes(scoring.hypnogram).items():
        print(f"{stage},{round(minutes, 6):.12g}")


_ALL = _build, _run, _check, _sweep, _fetch, _init, _simulate, _hypnogram
ACTIONS: dict[str, Any] = {action.__name__[1:]: action for action in _ALL} | {"vbm": _run}
