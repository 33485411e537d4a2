"""The ``sleepbook`` command. It imports little before it has parsed, so that help is quick."""

import argparse
import atexit
import gc
import io
import logging
import signal
import sys
from collections.abc import Sequence
from contextlib import suppress
from importlib.metadata import version
from pathlib import Path
from typing import Any

import psutil

from sleepbook.errors import InputError
from sleepbook.studies import STUDIES


def _parser() -> argparse.ArgumentParser:
    parser = argparse.ArgumentParser(
        prog="sleepbook", description="An executable book on how sleep changes with age."
    )
    parser.add_argument("--version", action="version", version=version("sleepbook"))
    commands = parser.add_subparsers(title="commands", metavar="COMMAND", required=True)

    def command(name: str, summary: str) -> argparse.ArgumentParser:
        added = commands.add_parser(name, help=summary, description=summary, allow_abbrev=False)
        added.set_defaults(command=name, files=[], parser=parser)
        return added

    build = command("build", "execute every chapter and render the book")
    run = command("run", "run one chapter on a data folder, or on its simulated cohort")
    vbm = command("vbm", "turn T1 scans into grey-matter maps, and compare the groups")
    vbm.set_defaults(study="vbm")
    check = command("check", "say how a data folder is understood, and list its problems")
    sweep = command("sweep", "rerun a study over a grid, and plot how its findings move")
    fetch = command("fetch", "download a public data set, showing its licence and credit")
    init = command("init", "copy the editable book and its parameters, for a course")
    simulate = command("simulate", "write a simulated cohort as a data folder")
    hypnogram = command("hypnogram", "print a hypnogram's minutes per stage as CSV")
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
    option(runners, "--jobs", "participants at a time (default: up to 4)", metavar="N")
    option(runners, "--scheduler", "a Dask scheduler for that work", metavar="ADDRESS")
    readers = [*writers, check, hypnogram]
    option(readers, "-f", "YAML parameters", dest="files", type=Path, metavar="FILE", **repeated)
    pair = {"dest": "pairs", "nargs": 2, "metavar": ("NAME", "VALUE")}
    option(readers, "-p", "one parameter, with a YAML value", **pair, **repeated)
    grid = {"nargs": "+", "metavar": ("NAME", "VALUE"), "required": True, "action": "append"}
    option([sweep], "--vary", "a parameter and its YAML values; repeat it for a grid", **grid)
    option([build], "--out", "default: %(default)s", default="_build/html", **folder)
    option([fetch], "name", "such as sleep-edf or boas; a wrong one lists them all", metavar="NAME")
    option([fetch], "--people", "of sleep-edf, spread over the ages", type=int, metavar="N")
    option([fetch], "--out", "default: SLEEPBOOK_DATA, or your data folder", **folder)
    option([init], "folder", "a new or empty folder", **folder)
    option([init], "--student", "put checks of answers in place of solutions", action="store_true")
    return parser


def _stop(number: int, frame: object) -> None:
    """End the kernel and the workers, before each can report that it was interrupted."""
    for child in psutil.Process().children(recursive=True):
        with suppress(psutil.Error):
            child.kill()
    logging.disable()
    raise KeyboardInterrupt(number)


def main(argv: Sequence[str] | None = None) -> int:
    """Run the command line and give its exit status: 2 for a user's mistake."""
    if isinstance(sys.stdout, io.TextIOWrapper):  # its code page may lack a letter of a name
        sys.stdout.reconfigure(errors="backslashreplace")
    args = _parser().parse_args(argv)
    atexit.register(gc.freeze)  # which spares half a second of searching for garbage at exit
    before = {number: signal.signal(number, _stop) for number in (signal.SIGINT, signal.SIGTERM)}
    try:
        from sleepbook.commands import ACTIONS

        return ACTIONS[args.command](args) or 0
    except (InputError, OSError) as error:
        print(f"sleepbook: {error}", file=sys.stderr)
        return 2
    except KeyboardInterrupt as stop:
        print("\nsleepbook: stopped. Run again to resume.", file=sys.stderr)
        return 128 + next(iter(stop.args), signal.SIGINT)
    finally:
        for number, handler in before.items():
            signal.signal(number, handler)
