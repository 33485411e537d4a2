"""Bad electrodes and mastoids, put into a cap as it was recorded."""

import dirt
import numpy as np
import pandas as pd
import pytest
import trials
from numpy.testing import assert_allclose

from sleepbook import nap
from sleepbook.sleep import Signal

P = nap.Parameters(n_per_group=(1, 0), simulated_nap_min=5, simulated_dirt=(0, 0))
SPARSE = ["F3", "F4", "C3", "C4", "Cz", "P3", "P4", "Pz", "M1", "M2"]
RNG = np.random.default_rng(0)


@pytest.fixture(scope="module", params=[3, None], ids=["44 sites", "8 sites"])
def extract(request):
    (source,) = nap.simulate_cohort(P).sources.values()
    cap = dict(source.signals())
    sites = {*SPARSE, *(list(cap)[:: request.param] if request.param else ())}

    def run(**changes):
        channels = {
            s: Signal(changes.get(s, lambda uv: uv)(x.uv), 64) for s, x in cap.items() if s in sites
        }
        tables = nap.extract(trials.Given(channels, source.hypnogram), P.extraction)
        flags = (
            tables["quality"]
            .set_index("channel")["flags"]
            .str.replace("little_data", "")
            .str.strip()
        )
        return tables["band_amplitude"].set_index(["channel", "band"]).amplitude_uv, flags, tables

    return run


def dead(size_uv):
    return lambda uv: RNG.normal(0, size_uv, len(uv))


@pytest.mark.parametrize("size_uv", [0.5, 20])
def test_a_dead_electrode_is_rebuilt(extract, size_uv):
    (clean, flags, _), (found, now, _) = extract(), extract(Cz=dead(size_uv))
    assert_allclose(found["Cz"], clean["Cz"], rtol=0.15)
    assert set(flags) == {""} and now[now != ""].to_dict() == {"Cz": "noise"}


@pytest.mark.parametrize(
    "fault",
    [
        dead(2),
        lambda uv: 0 * uv,
        lambda uv: dirt.noise(len(uv), 64, (0.3, 3), 3, RNG),
        lambda uv: uv + dirt.noise(len(uv), 64, (0.2, 1.5), 100, RNG),
        lambda uv: uv + RNG.normal(0, 15, len(uv)),
    ],
    ids=["white", "flat", "slow", "drifting", "hissing"],
)
def test_with_one_bad_mastoid_the_other_serves(extract, fault):
    found, flags, tables = extract(M1=fault)
    assert (found / extract()[0]).groupby("band").mean().between(0.9, 1.1).all()
    assert flags.str.contains("reference").all() and tables["naps"].reference[0] == "M2"
    assert "M2 alone, as M1" in " ".join(tables["notes"].note)


def test_a_site_that_one_person_lacks_is_interpolated_for_them():
    truth = nap.simulate_cohort(P.replace(n_per_group=(3, 0))).truth["band_amplitude"]
    lacking = (truth.participant_id == "sim-102") & (truth.channel == "Cz")
    naps = pd.DataFrame(
        {"participant_id": truth.participant_id.unique(), "reference": ["M2", "x", "x"]}
    )
    found, reasons = nap.comparable(truth[~lacking], naps.assign(wanted_reference="x"))
    assert found.shared.all() and not reasons
    filled = found[found.filled_in].merge(
        truth[lacking], on=["participant_id", "group", "band", "channel"]
    )
    assert len(filled) == 3
    assert_allclose(filled.amplitude_uv_x, filled.amplitude_uv_y, rtol=0.05)
