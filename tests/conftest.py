import os
from pathlib import Path

import edfio
import numpy as np
import pandas as pd
import pytest

from sleepbook.plotting import use_theme

TESTS = Path(__file__).parent


@pytest.fixture(scope="session", autouse=True)
def private_cache(tmp_path_factory):
    use_theme()
    with pytest.MonkeyPatch.context() as patch:
        patch.setenv("SLEEPBOOK_CACHE", str(tmp_path_factory.mktemp("cache")))
        yield


@pytest.fixture(scope="session")
def real_data():
    folder = Path(os.environ.get("SLEEPBOOK_DATA") or TESTS.parents[1] / "shared" / "data")
    if not folder.is_dir():
        pytest.skip("needs the public recordings; set SLEEPBOOK_DATA to their folder")
    return folder


@pytest.fixture(scope="session")
def from_r():
    return lambda name: pd.read_csv(TESTS / "reference" / f"{name}.csv")


@pytest.fixture(scope="session")
def write_edf():
    def write(path, channels, rate_hz=100, unit="uV"):
        signals = [
            edfio.EdfSignal(np.asarray(x, float), rate_hz, label=label, physical_dimension=unit)
            for label, x in channels.items()
        ]
        edfio.Edf(signals).write(path)
        return path

    return write


@pytest.fixture(scope="session")
def two_channels():
    """Twenty simulated minutes as (µV by label, stage per 30 s)."""
    from sleepbook.spindles import Parameters, simulate_cohort

    cohort = simulate_cohort(Parameters(n_per_group=(1, 0), simulated_night_h=20 / 60))
    (source,) = cohort.sources.values()
    stages = source.hypnogram.at(np.arange(15, 1200, 30)).tolist()
    return {label: signal.uv for label, signal in source.signals().items()}, stages
