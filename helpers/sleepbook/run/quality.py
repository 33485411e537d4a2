"""The report's section on quality: the cohort at a glance, and a small picture of each person."""

import base64
import io
from collections.abc import Sequence
from functools import lru_cache
from html import escape

import numpy as np
import pandas as pd
from matplotlib import colormaps
from matplotlib.colors import to_rgb
from PIL import Image

from sleepbook.io.cohort import Cohort
from sleepbook.io.quality import QUALITY_COLUMNS, named_as_noise
from sleepbook.plotting import COLOURS
from sleepbook.run.parallel import Features
from sleepbook.sleep.flags import FLAGS
from sleepbook.stats.compare import compare_groups
from sleepbook.tables import stack
from sleepbook.wording import count, p_value, some

_ROW_OF = {"W": 0, "REM": 1, "N1": 2, "N2": 3, "NREM": 3, "N3": 4}
_SHADES = 12
_WHITE, _BLACK, _ORANGE = range(_SHADES, _SHADES + 3)
_LOG_POWER = -1.0, 3.2  # the ends of the colour scale, in log10 µV²/Hz
PICTURES = (
    "Each picture runs from the start of the recording to its end. On top are the stages, from "
    "wake down to the deepest sleep. The orange bar is as high as the share that is masked. Below "
    "is the spectrogram, from 0.5 Hz at the bottom to 25 Hz, where brighter is more power."
)


def quality_table(features: Features | None) -> pd.DataFrame:
    """Give everyone's channels, with those whose noise left a person out altogether."""
    first = ["participant_id", *QUALITY_COLUMNS]
    if features is None:
        return pd.DataFrame(columns=first)
    noise = [
        (who, name, 0.0, np.nan, "noise")
        for who, reason in features.failures.items()
        for name in named_as_noise(reason)
    ]
    table = stack([features.table("quality"), pd.DataFrame(noise, columns=first)])
    return table.reindex(columns=[*first, *table.columns.difference([*first, "group", "sex"])])


@lru_cache(1)
def by_person(features: Features | None, cohort: Cohort) -> pd.DataFrame:
    """Sum up each person's channels, with the flagged first and then the most masked."""
    quality, people = quality_table(features), cohort.table
    rebuilt = (quality["flags"] == "noise") & (quality.minutes > 0)  # a cap's site, and so mended
    each = quality.assign(flags=quality["flags"].mask(rebuilt, ""))
    table = each.groupby("participant_id", sort=False).agg(
        minutes=("minutes", "max"),
        artefact_share=("artefact_share", "mean"),
        flags=("flags", lambda own: " ".join(f for f in FLAGS if f in " ".join(own).split())),
    )
    table = people[["participant_id", "group"]].join(table, on="participant_id", how="inner")
    table = table.assign(flagged=table["flags"] != "")
    return table.sort_values(["flagged", "artefact_share"], ascending=False, kind="stable")


def describe_flags(quality: pd.DataFrame) -> list[str]:
    """Say who has each flag, and what it means."""
    sentences = []
    for flag, meaning in FLAGS.items():
        who = quality.participant_id[quality["flags"].str.contains(flag)].unique()
        if len(who):
            sentences.append(f"Flag '{flag}', for {some(who, 8)}: a channel {meaning}.")
    return sentences or ["Nobody has a flag."]


def describe_masking(people: pd.DataFrame, groups: Sequence[str], alpha: float) -> str:
    """Say how much is masked, and whether the groups differ in that."""
    shares = people.artefact_share
    text = f"The masked share has a median of {shares.median():.1%} and reaches {shares.max():.1%}."
    text = text if len(shares) > 1 else f"The masked share is {shares.max():.1%}."
    for test in compare_groups(people, ["artefact_share"], groups).itertuples():
        text += (
            f" Its mean is {test.mean_first:.1%} in the {test.first} group and "
            f"{test.mean_second:.1%} in the {test.second} group ({p_value(test.p)})."
        )
        if test.p < alpha:
            text += " The groups differ in this, so dirt that the mask misses may differ too."
    return text


def without_flagged(
    people: pd.DataFrame, measures: pd.DataFrame, groups: Sequence[str], alpha: float
) -> pd.DataFrame:
    """Compare the groups on each measure with and without the flagged people."""
    table = people.join(measures.astype(float), on="participant_id")
    both = [
        compare_groups(rows, list(measures), groups).set_index("measure")[["d", "p"]]
        for rows in (table, table[~table.flagged])
    ]
    tests = both[0].join(both[1], rsuffix="_unflagged").astype(float)
    verdicts = [np.sign(tests[f"d{s}"]) * (tests[f"p{s}"] < alpha) for s in ("", "_unflagged")]
    return tests.assign(same=verdicts[0] == verdicts[1]).reset_index()


def gallery(features: Features, people: pd.DataFrame) -> str:
    """Give each person's picture as HTML: open for the flagged, and folded for the others."""
    parts: dict[bool, list[str]] = {True: [], False: []}
    pictures, lengths = (features.converted("overview", make) for make in (_picture, _length))
    origins = features.table("staging").set_index("participant_id").get("stages_from")
    for row in people[people.participant_id.isin(list(pictures))].itertuples():
        png = base64.b64encode(pictures[row.participant_id]).decode()
        facts = [lengths[row.participant_id], *row.flags.split()]
        facts += [f"{row.artefact_share:.1%} masked"] if pd.notna(row.artefact_share) else []
        facts.append(f"stages from {origins[row.participant_id]}")
        label = escape(f"{row.participant_id}: {', '.join(facts)}")
        parts[row.flagged].append(
            f"<details{' open' if row.flagged else ''}><summary>{label}</summary>"
            f'<img class="night" alt="{label}" src="data:image/png;base64,{png}"></details>'
        )
    others = f"{count(len(parts[False]), 'participant')} without a flag"
    folded = f"<details><summary>{others}</summary>{''.join(parts[False])}</details>"
    return "".join(parts[True]) + (folded if parts[False] else "")


def _length(overview: pd.DataFrame) -> str:
    return f"{overview.end_s.iloc[-1] / 60:.0f} min"


def _picture(overview: pd.DataFrame) -> bytes:
    """Draw with few pixels and colours, so that a thousand pictures take a few MB."""
    rows, levels = np.arange(18)[:, None], overview.stage.map(_ROW_OF).to_numpy(float)
    strips = [np.where(rows // 3 == levels, _BLACK, _WHITE)]
    strips.append(np.where(rows[5::-1] < 6 * overview.masked.to_numpy(), _ORANGE, _WHITE))
    if overview.power.notna().all():
        power = np.stack(overview.power.tolist()).T[::-1]
        strips.append(np.digitize(power, np.linspace(*_LOG_POWER, _SHADES - 1)))
    colours = [*colormaps["viridis"](np.linspace(0, 1, _SHADES))[:, :3]]
    colours += [to_rgb(colour) for colour in ("white", "black", COLOURS[2])]
    image, png = Image.fromarray(np.vstack(strips).astype(np.uint8)), io.BytesIO()
    image.putpalette((255 * np.ravel(colours)).astype(np.uint8).tobytes())
    image.save(png, "png", optimize=True)
    return png.getvalue()
