"""The book's methods on each public data set, computed if it is there and else read as stored."""

import io
import tempfile
from collections.abc import Callable
from pathlib import Path

import numpy as np
import pandas as pd

from sleepbook import ace, mouse, spindles
from sleepbook.ace.beats import detect_beats
from sleepbook.io import read_cohort, read_hypnogram
from sleepbook.io.sources import FileSource
from sleepbook.public import readers
from sleepbook.public.fetch import data_folder, is_fetched, registry
from sleepbook.sleep import Signal, architecture
from sleepbook.sleep.events import match_events
from sleepbook.sleep.signal import resample
from sleepbook.tables import stack

STORED = Path(__file__).with_name("stored")
_EXPERT_LIKE = {"spindle_band_hz": (11, 16), "spindle_duration_s": (0.3, 2.5)}  # expert-like.yml


def _dreams(folder: Path, scratch: Path) -> pd.DataFrame:
    rows, settings = [], spindles.Parameters(hypnogram_codes="dreams", epoch_s=5).extraction
    for number, rate_hz in readers.DREAMS_HZ.items():
        uv = np.loadtxt(folder / f"excerpt{number}.txt", skiprows=1)
        edf = readers.as_edf(uv, rate_hz, scratch / f"{number}.edf")
        source = FileSource(edf, folder / f"Hypnogram_excerpt{number}.txt")
        night = spindles.load_night(source, settings)
        found = spindles.detect_spindles(night, settings)
        alike = spindles.detect_spindles(night, settings.replace(**_EXPERT_LIKE))
        first, second = (readers.dreams_expert(folder, number, expert) for expert in (1, 2))
        both = readers.dreams_expert(folder, number, 1, 2)
        hits = (match_events(found, second) >= 0).sum()
        f1 = _f1(found, both), _f1(alike, both), _f1(first, second[second.start_s < 1000])
        rows.append((number, len(second), len(found), hits / len(second), hits / len(found), *f1))
    columns = ["excerpt", "expert", "ours", "recall", "precision"]
    return pd.DataFrame(rows, columns=[*columns, "f1", "f1_expert_like", "f1_between_experts"])


def _f1(events: pd.DataFrame, reference: pd.DataFrame) -> float:
    return 2 * (match_events(events, reference, 0.2) >= 0).sum() / (len(events) + len(reference))


def _dynamo(folder: Path, scratch: Path) -> pd.DataFrame:
    p = spindles.Parameters(hypnogram_codes="dreams", aperiodic_sample=0)
    edf = readers.as_edf(np.loadtxt(folder / "segment_data.csv"), 100, scratch / "a.edf")
    source = FileSource(edf, folder / "segment_stages.csv")
    found = spindles.extract(source, p.extraction)["spindles"].assign(participant_id="a")
    found["kept"], _ = spindles.prune_spindles(found, p)
    used, _ = spindles.drop_correlated(found[found.kept], p.candidate_features, p.max_correlation)
    found = found.join(spindles.ClusterModel.fit(found[found.kept], used, 4, p).assign(found))
    return found[["start_s", "stage", "slow_oscillation", "frequency_hz", "duration_s", "cluster"]]


def _mitdb(folder: Path, scratch: Path) -> pd.DataFrame:
    rows, (ecg, reference) = [], readers.mitdb_record(folder)
    for rate_hz in (360, 50):
        for name, sign in (("upright", 1), ("inverted", -1)):
            signal = resample(Signal(sign * ecg.uv, ecg.rate_hz), rate_hz)
            times_s = detect_beats(signal, ace.Parameters().extraction).times_s
            near = np.abs(times_s[:, None] - reference) < 0.05
            n_found, n_false = near.any(axis=0).sum(), (~near.any(axis=1)).sum()
            rows.append((rate_hz, name, len(reference), n_found, n_false))
    return pd.DataFrame(rows, columns=["rate_hz", "ecg", "beats", "found", "false"])


def _slpdb(folder: Path, scratch: Path) -> pd.DataFrame:
    tables = []
    for path in sorted(folder.glob("*.rr")):
        np.savetxt(scratch / "beats.txt", readers.slpdb_beats(path), "%.3f")
        source = FileSource(None, path.with_suffix(".an"), scratch / "beats.txt")
        found = ace.extract(source, ace.Parameters().extraction)
        tables.append(found["heart_rate"].assign(night=path.stem))
    return stack(tables).drop(columns=["n_bursts", "bursts_per_min"])


def _boas(folder: Path, scratch: Path) -> pd.DataFrame:
    cohort = read_cohort(folder, select=["first"])
    codes = {0: "W", 1: "N1", 2: "N2", 3: "N3", 4: "REM", 8: "ART"}
    nights = {
        who: architecture(read_hypnogram(path, codes, "stage_hum"))
        for who, path in cohort.paths("hypnogram").items()
    }
    columns = ["total_sleep_min", "sleep_efficiency_pct", "waso_min", "n1_pct", "n3_pct", "rem_pct"]
    return cohort.numbers(["age"]).join(pd.DataFrame(nights).T[columns]).reset_index()


def _mssv(folder: Path, scratch: Path) -> pd.DataFrame:
    settings = mouse.Parameters(hypnogram_codes="mssv", deprivation_h=0).extraction
    courses = (
        mouse.extract(source, settings)["time_course"].assign(participant_id=who)
        for who, source in read_cohort(folder).sources.items()
    )
    return stack(courses)[["participant_id", "hour", "state", "minutes", "pct"]]


# IXI takes half an hour, so only its benchmark computes it.
ANALYSES: dict[str, Callable[[Path, Path], pd.DataFrame]] = {
    analysis.__name__[1:]: analysis for analysis in (_dreams, _dynamo, _mitdb, _slpdb, _boas, _mssv)
}


def computed(name: str) -> str:
    """Analyse a data set, and give the table as the CSV that is stored."""
    with tempfile.TemporaryDirectory() as scratch:
        table = ANALYSES[name](data_folder() / name, Path(scratch))
    return table.to_csv(index=False, float_format="%.6g", lineterminator="\n")


def results(name: str) -> pd.DataFrame:
    """Give the table of results for a data set of ``sleepbook fetch``."""
    if name in ANALYSES and is_fetched(name):
        return pd.read_csv(io.StringIO(computed(name)))
    return pd.read_csv(STORED / f"{name}.csv")


def source_of(name: str) -> dict[str, str]:
    """Give a data set's credit and licence, and whether its results are computed or stored."""
    entry, fresh = registry()[name], name in ANALYSES and is_fetched(name)
    origin = "computed now" if fresh else "stored"
    return {"data": name, "results": origin, "credit": entry["credit"], "licence": entry["licence"]}
