"""The ``sleepbook`` command. Each subcommand imports what it needs, so that help is quick."""

import argparse
import os
import sys
from collections.abc import Sequence
from importlib.metadata import version
from pathlib import Path
from typing import Any

from sleepbook.errors import InputError
from sleepbook.studies import STUDIES, load_study


def _parameters(args: argparse.Namespace, model: Any, **overrides: Any) -> Any:
    from sleepbook.io.parameter_files import collect_parameters

    values = collect_parameters(args.files, args.pairs) | overrides
    try:
        return model.checked(values)
    except InputError as error:
        read = f"\n(Parameter files: {', '.join(map(str, args.files))})" if args.files else ""
        raise InputError(f"{error}{read}") from None


def _build(args: argparse.Namespace) -> None:
    from sleepbook.run.book import build_book

    print(build_book(args.out.resolve(), _parser()))


def _use_workers(args: argparse.Namespace) -> None:
    """Check ``--jobs`` and ``--scheduler``, and pass them to the notebook in the environment."""
    from sleepbook.run.parallel import n_jobs
    from sleepbook.run.scheduler import connect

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
    from sleepbook.run.notebook import run_study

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
    from sleepbook.parameter_types import parse_yaml
    from sleepbook.run.sweeps import run_sweep

    vary = {name: [parse_yaml(v, f"--vary {name}") for v in values] for name, *values in args.vary}
    if len(vary) < len(args.vary) or not all(vary.values()):
        raise InputError("--vary takes a name once, and its values, as in: --vary alpha 0.01 0.05")
    parameters = _study_parameters(args)
    _use_workers(args)
    print(run_sweep(args.study, parameters, vary, args.out.resolve()))


def _fetch(args: argparse.Namespace) -> None:
    from sleepbook.public.fetch import fetch

    print(fetch(args.name, args.out))


def _init(args: argparse.Namespace) -> None:
    from sleepbook.run.course import copy_book

    copy_book(args.folder, args.student)
    print(args.folder.resolve())


def _simulate(args: argparse.Namespace) -> None:
    from sleepbook.io.write import write_cohort
    from sleepbook.run.folder import output_folder

    study = load_study(args.study)
    cohort = study.simulate_cohort(_parameters(args, study.Parameters))
    with output_folder(args.out.resolve(), "simulation") as scratch:
        write_cohort(cohort, scratch)
    print(args.out.resolve())


def _hypnogram(args: argparse.Namespace) -> None:
    from sleepbook.io.hypnograms import read_scoring
    from sleepbook.io.scorings.structured import ACCUSLEEP
    from sleepbook.parameters import ScoringSettings
    from sleepbook.sleep import stage_minutes

    p = _parameters(args, ScoringSettings)
    scoring = read_scoring(args.file, p.hypnogram_codes, p.hypnogram_column, p.epoch_s)
    if scoring.kind == ACCUSLEEP and "epoch_s" not in p.model_fields_set:
        raise InputError(f"{args.file} does not store its epoch length. Set epoch_s, often 2.5.")
    print(scoring.describe(), file=sys.stderr)
    print("stage,minutes")
    for stage, minutes in stage_minutes(scoring.hypnogram).items():
        print(f"{stage},{round(minutes, 6):.12g}")


def _parser() -> argparse.ArgumentParser:
    parser = argparse.ArgumentParser(
        prog="sleepbook", description="An executable book on how sleep changes with age."
    )
    parser.add_argument("--version", action="version", version=version("sleepbook"))
    commands = parser.add_subparsers(title="commands", metavar="COMMAND", required=True)

    def command(name: str, action: Any, summary: str) -> argparse.ArgumentParser:
        added = commands.add_parser(name, help=summary, description=summary, allow_abbrev=False)
        added.set_defaults(action=action, files=[])
        return added

    build = command("build", _build, "execute every chapter and render the book")
    run = command("run", _run, "run one chapter on a data folder, or on its simulated cohort")
    vbm = command("vbm", _run, "turn T1 scans into grey-matter maps, and compare the groups")
    vbm.set_defaults(study="vbm")
    check = command("check", _check, "say how a data folder is understood, and list its problems")
    sweep = command("sweep", _sweep, "rerun a study over a grid, and plot how its findings move")
    fetch = command("fetch", _fetch, "download a public data set, showing its licence and credit")
    init = command("init", _init, "copy the editable book and its parameters, for a course")
    simulate = command("simulate", _simulate, "write a simulated cohort as a data folder")
    hypnogram = command("hypnogram", _hypnogram, "print a hypnogram's minutes per stage as CSV")
    hypnogram.add_argument("file", type=Path, metavar="FILE", help="a scoring in any known format")

    def option(parsers: list[argparse.ArgumentParser], name: str, text: str, **more: Any) -> None:
        for added in parsers:
            added.add_argument(name, help=text, **more)

    repeated: dict[str, Any] = {"action": "append", "default": []}
    folder: dict[str, Any] = {"type": Path, "metavar": "DIR"}
    option([run, check, sweep, simulate], "study", "the study", choices=STUDIES)
    option([run, sweep], "--data", "the data folder", metavar="DIR")
    option([check, vbm], "--data", "the data folder", metavar="DIR", required=True)
    writers, runners = [run, vbm, sweep, simulate], [run, vbm, sweep]
    option(writers, "--out", "where to write", required=True, **folder)
    option(runners, "--jobs", "participants at a time (default: cores, up to 4)", metavar="N")
    option(runners, "--scheduler", "a Dask scheduler for that work", metavar="ADDRESS")
    readers = [*writers, check, hypnogram]
    option(readers, "-f", "YAML parameters", dest="files", type=Path, metavar="FILE", **repeated)
    pair = {"dest": "pairs", "nargs": 2, "metavar": ("NAME", "VALUE")}
    option(readers, "-p", "one parameter, with a YAML value", **pair, **repeated)
    grid = {"nargs": "+", "metavar": ("NAME", "VALUE"), "required": True, "action": "append"}
    option([sweep], "--vary", "a parameter and its YAML values; repeat it for a grid", **grid)
    option([build], "--out", "default: %(default)s", default="_build/html", **folder)
    option([fetch], "name", "boas, dreams, dynamo, ixi, mitdb, mssv or slpdb", metavar="NAME")
    option([fetch], "--out", "default: SLEEPBOOK_DATA, or your data folder", **folder)
    option([init], "folder", "a new or empty folder", **folder)
    option([init], "--student", "put checks of answers in place of solutions", action="store_true")
    return parser


def main(argv: Sequence[str] | None = None) -> int:
    """Run the command line and give its exit status: 2 for a user's mistake."""
    args = _parser().parse_args(argv)
    try:
        return args.action(args) or 0
    except (InputError, OSError) as error:
        print(f"sleepbook: {error}", file=sys.stderr)
        return 2
    except KeyboardInterrupt:
        print("sleepbook: stopped. Finished participants are cached.", file=sys.stderr)
        return 130
