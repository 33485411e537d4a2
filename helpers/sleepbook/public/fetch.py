"""Downloading public data sets, each file by its pinned address and checksum."""

import json
import os
import sys
from pathlib import Path
from typing import Any

from sleepbook.errors import InputError, did_you_mean


def registry() -> dict[str, Any]:
    """Give each data set's content, credit, licence, address and files."""
    return json.loads(Path(__file__).with_name("registry.json").read_text(encoding="utf-8"))


def data_folder() -> Path:
    """Give ``SLEEPBOOK_DATA``, or else sleepbook's folder among the user's data."""
    from platformdirs import user_data_path

    return Path(os.environ.get("SLEEPBOOK_DATA") or user_data_path("sleepbook")).expanduser()


def is_fetched(name: str) -> bool:
    """Tell whether all of a data set's files are there."""
    return all((data_folder() / name / file).is_file() for file in registry()[name]["files"])


def fetch(name: str, into: Path | None = None) -> Path:
    """Get the files that are not there yet, and give the data set's folder."""
    import pooch
    from tqdm import tqdm

    sets = registry()
    if name not in sets:
        raise InputError(
            f"There is no data set '{name}'.{did_you_mean(name, sets)} They are {', '.join(sets)}."
        )
    entry, folder = sets[name], (into or data_folder()) / name
    terms = f"Credit: {entry['credit']}\nLicence: {entry['licence']}"
    print(entry["content"], terms, sep="\n", file=sys.stderr)
    pooch.get_logger().setLevel("WARNING")
    for file, (path, sha256) in tqdm(entry["files"].items(), name, unit=" file", file=sys.stderr):
        target, url = folder / file, f"{entry['address']}/{path}"
        if target.exists() and pooch.file_hash(str(target)) != sha256:
            raise InputError(f"{target} differs from the published file. Move it, and run again.")
        try:
            pooch.retrieve(url, f"sha256:{sha256}", target.name, target.parent)
        except (OSError, ValueError) as error:  # the network's, and a wrong checksum
            is_wrong = isinstance(error, ValueError)
            cause = "its checksum is wrong" if is_wrong else type(error).__name__
            raise InputError(
                f"{url} could not be fetched ({cause}). Run again: the files "
                "that are whole are kept."
            ) from None
    if "participants" in entry and not (table := folder / "participants.tsv").exists():
        table.write_text("".join("\t".join(row) + "\n" for row in entry["participants"]), "utf-8")
    return folder
