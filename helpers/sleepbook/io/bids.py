"""What the files beside a BIDS recording say of it."""

import json
import re
from contextlib import suppress
from pathlib import Path

from sleepbook.io.recording import Recording
from sleepbook.io.text import MISSING, find_table, read_positions, read_text


def sidecars(path: Path, ending: str) -> list[Path]:
    """List the files with an `ending` that describe a BIDS file, the nearest first."""
    folders = [path.parent] if path.name.startswith("sub-") else []
    while folders and folders[-1].name.startswith(("sub-", "ses-", "eeg")):
        folders.append(folders[-1].parent)
    found = (sorted(folder.glob(f"*{ending}"), key=lambda f: -len(f.name)) for folder in folders)
    files, parts = [file for own in found for file in own], set(path.stem.split("_"))
    return [f for f in files if set(re.findall(r"(?:^|_)(?!space-)([^_]+)(?=_)", f.name)) <= parts]


def describe(recording: Recording, path: Path) -> None:
    """Give a recording the types, status, positions and reference that its sidecars state."""
    endings = "channels.tsv", "electrodes.tsv", "eeg.json", "coordsystem.json"
    channels, electrodes, general, system = found = [sidecars(path, end)[:1] for end in endings]
    recording.files += [file for files in found for file in files]
    index, stated = {label: i for i, label in enumerate(recording.labels)}, dict[str, object]()
    for file in general + system:
        with suppress(ValueError, TypeError, RecursionError):
            stated |= json.loads(read_text(file))
    for name, place in read_positions(electrodes[0]).items() if electrodes else ():
        turned = stated.get("EEGCoordinateSystem") in ("CTF", "EEGLAB", "4DBti")  # x is to the nose
        recording.places[index.get(name, -1)] = place[[1, 0, 2]] * (-1, 1, 1) if turned else place
    table = find_table(channels[0], ["name", "type"]) if channels else None
    rows = {} if table is None else {row.get("name"): row for row in table.to_dict("records")}
    for name, i in index.items():
        row = {k: v for k, v in rows.get(name, {}).items() if v.casefold() not in MISSING}
        recording.bad |= {i} if row.get("status", "").casefold() == "bad" else set()
        recording.kinds |= {} if (kind := row.get("type", "EEG").upper()) == "EEG" else {i: kind}
        recording.state_reference(i, row.get("reference", str(stated.get("EEGReference"))))


def session_age(path: Path | None) -> str | None:
    """Give the age that ``sessions.tsv`` states for a file's session."""
    for file in sidecars(path, "sessions.tsv") if path else ():
        table = find_table(file, ["session_id"])
        for row in [] if table is None else table.to_dict("records"):
            if f"_{row['session_id']}_" in str(path) and row.get("age", "").lower() not in MISSING:
                return row["age"]
    return None
