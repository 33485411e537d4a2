"""Writing an output folder so that a failed run, or a wrong path, loses nothing."""

import json
import shutil
import tempfile
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from pathlib import Path

from sleepbook.errors import InputError

# It lists what was written, so that a rerun replaces those files and no others.
_MANIFEST = ".sleepbook.json"


def check_folder(folder: Path, kind: str) -> set[str]:
    """Give the files that an earlier output of this `kind` left; refuse any other used folder."""
    if folder.exists() and not folder.is_dir():
        raise InputError(f"{folder} is a file. Give a folder for the output.")
    with suppress(OSError, ValueError, KeyError, TypeError):
        manifest = json.loads((folder / _MANIFEST).read_text(encoding="utf-8"))
        if manifest["kind"] == kind:
            inside = folder.resolve()
            return {n for n in manifest["files"] if (folder / n).resolve().is_relative_to(inside)}
    if folder.exists() and any(not path.name.startswith(".") for path in folder.iterdir()):
        raise InputError(
            f"{folder} is not empty and is no {kind} folder of sleepbook's. Give a new or empty "
            "folder for the output."
        )
    return set()


@contextmanager
def output_folder(folder: Path, kind: str) -> Iterator[Path]:
    """Yield a scratch folder, whose files move into `folder` only if the block succeeds."""
    earlier, is_new = check_folder(folder, kind), not folder.exists()
    folder.mkdir(parents=True, exist_ok=True)
    scratch = Path(tempfile.mkdtemp(prefix=".partial-", dir=folder))
    try:
        yield scratch
        written = {p.relative_to(scratch).as_posix() for p in scratch.rglob("*") if p.is_file()}
        written.discard(_MANIFEST)
        if foreign := [name for name in written - earlier if (folder / name).exists()]:
            raise InputError(f"{folder / foreign[0]} is in the way. Move it, and run again.")
        _write_manifest(folder, scratch, kind, earlier | written)
        for name in written:
            (folder / name).parent.mkdir(parents=True, exist_ok=True)
            (scratch / name).replace(folder / name)
        for name in earlier - written:
            (folder / name).unlink(missing_ok=True)
        _write_manifest(folder, scratch, kind, written)
        for stale in folder.glob(".partial-*"):  # also those of a run that was killed
            shutil.rmtree(stale, ignore_errors=True)
    finally:
        shutil.rmtree(scratch, ignore_errors=True)
        if is_new and not any(folder.iterdir()):
            folder.rmdir()


def _write_manifest(folder: Path, scratch: Path, kind: str, files: set[str]) -> None:
    text = json.dumps({"kind": kind, "files": sorted(files)}, indent=1)
    (scratch / _MANIFEST).write_text(text, encoding="utf-8")
    (scratch / _MANIFEST).replace(folder / _MANIFEST)
