"""What a channel's label says: its site, its reference and its side."""

import re

_SAME_SITE = {"A1": "M1", "A2": "M2"}
# After an electrode's name, these mean its impedance or, as in "O2 Sat", no electrode at all.
NO_SIGNAL = r"\b(IMP|SAT)"
NO_EEG = (
    r"(?i)e[ck]g|eog|emg|^[lr]oc|chin|leg|resp|flow|thor|abd|s[pa]o2|o2.?sat|co2|pleth|pulse|"
    r"snor|posit|pressure|temperat|\bph\b"
)


def parse_label(label: str) -> tuple[str, str]:
    """Split a label such as ``EEG C3-A2`` into site and reference; ``""`` if it names none."""
    text = re.sub(r"^(EEG|PSG|EOG|EMG)[ _:-]+(?=\w)", "", label.upper().strip(" ."))
    text = re.sub(r"^([A-Z]{1,2}[\dZ])([AM][12])$", r"\1-\2", text)
    site, *rest = re.split(r"\s*[-–:/_]\s*|\s+", text, maxsplit=1)
    reference = rest[0] if rest else ""
    return _SAME_SITE.get(site, site), _SAME_SITE.get(reference, reference)


def side_of(label: str) -> str | None:
    """Give ``left``, ``right`` or ``midline`` for a 10-20 site, and None for any other label."""
    found = re.fullmatch(r"(?:FP|AF|F[CT]?|CP?|TP?|PO?|O)(\d+|Z)", parse_label(label)[0])
    if not found:
        return None
    return "midline" if found[1] == "Z" else "left" if int(found[1]) % 2 else "right"


def are_sockets(labels: list[str]) -> bool:
    """Tell labels such as BioSemi's, in which A1 is no ear and C3 is not the site C3."""
    return len({"A3", "A4", "B3"} & {parse_label(label)[0] for label in labels}) > 1
