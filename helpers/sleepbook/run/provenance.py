"""What a result depends on: this package's code, the libraries, and the inputs."""

import hashlib
import platform
import re
from contextlib import suppress
from datetime import UTC, datetime
from functools import cache
from importlib import metadata
from pathlib import Path
from typing import Any

RESULTS_FORMAT = 1


@cache
def code_hash() -> str:
    """Give the SHA-256 of the package's source files."""
    digest = hashlib.sha256()
    package = Path(__file__).parents[1]
    for path in sorted(package.rglob("*.py")):
        digest.update(path.relative_to(package).as_posix().encode() + path.read_bytes())
    return digest.hexdigest()


@cache
def versions() -> dict[str, str]:
    """Give the versions of Python, the package and its dependencies."""
    required = [r for r in metadata.requires("sleepbook") or [] if "extra ==" not in r]
    found = {"python": platform.python_version()}
    # LightGBM is YASA's dependency, but it decides the automatic stages.
    for requirement in ["sleepbook", *required, "lightgbm"]:
        name = re.split(r"[^\w.-]", requirement)[0]
        with suppress(metadata.PackageNotFoundError):
            found[name] = metadata.version(name)
    return found


def provenance(study: str, seed: int, simulated: bool, inputs: dict[str, str]) -> dict[str, Any]:
    """Give the content of ``provenance.json``; `inputs` maps each input to its SHA-256."""
    return {
        "format_version": RESULTS_FORMAT,
        "study": study,
        "simulated": simulated,
        "created": datetime.now(UTC).isoformat(timespec="seconds"),
        "seed": seed,
        "platform": f"{platform.system()} {platform.machine()}",
        "code_sha256": code_hash(),
        "versions": versions(),
        "inputs": inputs,
    }
