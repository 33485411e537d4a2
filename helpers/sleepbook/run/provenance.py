"""What a result depends on: this package's code, the libraries, and the inputs."""

import hashlib
import platform
from datetime import UTC, datetime
from functools import cache
from pathlib import Path
from typing import Any

from sleepbook.run.dependencies import versions_of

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
    """Give the versions of Python, the package, and all the libraries that it can use."""
    return {"python": platform.python_version()} | versions_of(["sleepbook", "antspyx", "SUITPy"])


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
