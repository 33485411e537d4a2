"""How stages are spelt and numbered in hypnogram files."""

import re
import unicodedata
from collections.abc import Mapping

from sleepbook.errors import InputError, did_you_mean

# Without accents, spaces, or words for "sleep" and "stage".
_SPELLINGS = {
    "W": "w wake wakestate wk awake wakefulness awa s0 n0 eveil veille wach despierto vigilia "
    "veglia sveglio acordado wakker waak vaken vagen valve czuwanie",
    "N1": "n1 s1 nrem1 nonrem1 nr1 nremn1",
    "N2": "n2 s2 nrem2 nonrem2 nr2 nremn2",
    "N3": "n3 s3 nrem3 nonrem3 nr3 nremn3 n4 s4 nrem4 nonrem4 nr4 sws s34 n34 tief",
    "NREM": "nrem nr nonrem n nrems",
    "REM": "rem r rems paradoxical paradoxal ps sp mor rapideyemovement",
    "ART": "art artefact artifact artefakt artefacto artefatto m mt movement movementtime "
    "mouvement bewegung movimiento movimento",
    "UNS": "uns unscored notscored nostage unknown undefined unstaged ? ?? u na nan "
    "nonscore unbewertet",
}
_FILLER = r"^(sleep|sommeil|schlaf|sueno|sonno)?(stage|stadium|stade|e?stadio|estagio|fase|etapa)?"
_ROMAN = {"i": "1", "ii": "2", "iii": "3", "iv": "4"}
_STAGE_OF = {word: stage for stage, words in _SPELLINGS.items() for word in words.split()}

MARK = "*"
CODINGS = {
    "yasa": {0: "W", 1: "N1", 2: "N2", 3: "N3", 4: "REM", -1: "ART", -2: "UNS"},
    "rk": {0: "W", 1: "N1", 2: "N2", 3: "N3", 4: "N3", 5: "REM", 6: "ART", 9: "UNS"},
    "dreams": {5: "W", 4: "REM", 3: "N1", 2: "N2", 1: "N3", 0: "N3"},
    "mssv": {1: "W", 2: "NREM", 3: "REM", 4: "ART"},
}


class NoStagesError(InputError):
    """The file is readable but holds no sleep stages."""


def code_key(code: object) -> str:
    """Spell a code one way, so that ``2``, ``"2.0"`` and ``"02"`` are the same."""
    text = str(code).strip().casefold().replace("−", "-")
    whole = re.fullmatch(r"([+-]?\d{1,9})([.,]0*)?(e\+0+)?", text)
    return str(int(whole[1])) if whole else text


def is_number(key: str) -> bool:
    """Tell whether a key from `code_key` is a bare integer."""
    return key.lstrip("-").isdigit()


def stage_from_name(name: str) -> str | None:
    """Recognise a stage in words, such as ``Sleep stage 4``; None if it is not one.

    A stage with an artefact in it, such as ``Wake X``, keeps a `MARK` after its name.
    """
    if len(name) > 60 or not re.search(r"[^\W\d]|\?", name):
        return None
    marked = re.fullmatch(r"(.+?)(\s*\*|[\s_(-]+(x|art|art[ei]fact)\)?)", name.strip(), re.I)
    if marked and (stage := stage_from_name(marked[1])):
        return stage if stage in ("ART", "UNS") else stage.rstrip(MARK) + MARK
    word = re.sub(r"[^\w?]|_", "", unicodedata.normalize("NFKD", name.casefold()))
    word = word.replace("slowwavesleep", "sws")  # a slow wave alone is an event
    word = re.sub(r"(sleep|schlaf)$", "", re.sub(_FILLER, "", word))
    word = word.replace("nonrapideyemovementsleep", "")
    word = _ROMAN.get(word, word)
    return _STAGE_OF.get(f"s{word}" if word.isdigit() else word)


def resolve_coding(codes: object) -> dict[str, str]:
    """Turn the parameter ``hypnogram_codes`` into a mapping from `code_key` to stage."""
    if codes is None:
        return {}
    if isinstance(codes, str) and codes.casefold() in CODINGS:
        codes = CODINGS[codes.casefold()]
    if not isinstance(codes, Mapping):
        raise InputError(
            f"hypnogram_codes must be a mapping or one of {', '.join(CODINGS)}."
            + did_you_mean(str(codes), CODINGS)
        )
    coding = {}
    for code, name in codes.items():
        if (stage := stage_from_name(str(name))) is None:
            raise InputError(f"'{name}' is not a stage; use {', '.join(_SPELLINGS)}.")
        coding[code_key(code)] = stage
    return coding
