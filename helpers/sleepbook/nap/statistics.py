"""The cohort's scalp: relative amplitude, clusters of electrodes, and electrode regions."""

from collections.abc import Sequence
from itertools import product

import pandas as pd

from sleepbook.nap.parameters import BANDS, FEWEST_GOOD, Parameters
from sleepbook.nap.sites import amplitudes_at, nearest, neighbours, places_in, site_of, sites_of
from sleepbook.stats.clusters import cluster_test
from sleepbook.stats.linear import Model
from sleepbook.tables import stack

MEASURES = {"absolute": "amplitude_uv", "relative": "relative"}
_USUAL = 0.8
_CLUSTER_COLUMNS = ["band", "measure", "sign", "n_channels", "mass", "p", "significant", "channels"]


def comparable(amplitude: pd.DataFrame, naps: pd.DataFrame) -> tuple[pd.DataFrame, dict[str, str]]:
    """Add ``relative``: the amplitude over the mean of the sites that everyone has in that band.

    Those sites are marked ``shared``. One that most people have is interpolated for the others,
    and marked ``filled_in``. Someone with another reference than most, or who lacks over a fifth
    of the usual sites, cannot be compared; they get no shared site, and a reason.
    """
    references = naps.get("wanted_reference", naps.reference).set_axis(naps.participant_id)
    reference = references.value_counts(sort=False).idxmax()
    reasons = {
        who: f"The reference is {own}, but for most it is {reference}."
        for who, own in references[references != reference].items()
    }
    known = amplitude[~amplitude.participant_id.isin(list(reasons))].dropna(subset="amplitude_uv")
    has = known.groupby(["participant_id", "band", "channel"]).size().unstack([1, 2]).notna()
    usual = has.loc[:, has.mean() > 0.5]
    for who in usual.index[usual.mean(axis=1) < _USUAL]:
        reasons[who] = f"Only {usual.loc[who].mean():.0%} of the usual sites have an amplitude."
    amplitude = _filled_in(amplitude, usual.drop(list(reasons), errors="ignore"))
    compared = amplitude.amplitude_uv.notna() & ~amplitude.participant_id.isin(list(reasons))
    n_people = compared.groupby([amplitude.band, amplitude.channel]).transform("sum")
    shared = compared & (n_people == amplitude.participant_id[compared].nunique())
    values = amplitude.amplitude_uv.where(shared)
    means = values.groupby([amplitude.participant_id, amplitude.band]).transform("mean")
    return amplitude.assign(relative=values / means, shared=shared), reasons


def _filled_in(amplitude: pd.DataFrame, has: pd.DataFrame) -> pd.DataFrame:
    """Give each person an amplitude, from their other sites, wherever `has` is false."""
    places = places_in(amplitude)
    keys, added = ["participant_id", "band", "channel"], []
    for who, row in has[~has.all(axis=1)].iterrows():
        for band, lacking in row[~row].reset_index().groupby("band").channel:
            own = amplitude[(amplitude.participant_id == who) & (amplitude.band == band)]
            if len(own := own.dropna(subset="amplitude_uv")) >= FEWEST_GOOD:
                uv = amplitudes_at(list(lacking), own.set_index("channel").amplitude_uv, places)
                rows = own.filter([*keys, "group", "sex"]).iloc[[0] * len(uv)]
                added.append(rows.assign(channel=lacking.array, amplitude_uv=uv))
    table = amplitude.assign(filled_in=False)
    if not added:
        return table
    new = stack(added).assign(interpolated=True, filled_in=True)
    merged = stack([table, new]).groupby(keys, sort=False, as_index=False).last()
    return merged[list(table)]


def scalp_tests(
    amplitude: pd.DataFrame, groups: Sequence[str], p: Parameters, model: Model | None = None
) -> tuple[pd.DataFrame, pd.DataFrame]:
    """Test each band, absolute and relative, for clusters. Positive is higher in the second group.

    It gives the clusters, which are ``significant`` at half of alpha, and each electrode's ``t``.
    A `model` gives another predictor than the group, or covariates.
    """
    clusters, tested, shared = [], [], amplitude[amplitude.shared]
    people = shared.drop_duplicates("participant_id")
    model = model or Model.of(people, groups, pd.DataFrame())
    who = model.design.index[model.design.index.isin(people.participant_id)].sort_values()
    x = Model(model.design.loc[who]).among(who, least=2)
    if x is None:
        return pd.DataFrame(columns=_CLUSTER_COLUMNS), pd.DataFrame()
    for band, rows in shared.groupby("band", sort=False):
        sites = list(rows.channel.unique())
        edges = neighbours(sites, p.neighbour_mm, places_in(rows))
        for measure, column in MEASURES.items():
            wide = rows.pivot(index="participant_id", columns="channel", values=column)
            options = p.n_permutations, p.cluster_channels, p.seed, p.cluster_p, x[:, 2:]
            t, found = cluster_test(wide.loc[who, sites].to_numpy(), x[:, 1], edges, *options)
            found = found.assign(band=band, measure=measure, significant=found.p < p.alpha / 2)
            found["n_channels"] = found.sites.map(len)
            found["channels"] = [" ".join(sites[i] for i in own) for own in found.sites]
            clusters.append(found.sort_values("p", kind="stable"))
            marked = " ".join(found.channels[found.significant]).split()
            table = pd.DataFrame({"band": band, "measure": measure, "channel": sites, "t": t})
            tested.append(table.assign(significant=table.channel.isin(marked)))
    return stack(clusters).reindex(columns=_CLUSTER_COLUMNS), stack(tested)


def electrode_regions(
    p: Parameters, own: Sequence[str] = ()
) -> dict[str, tuple[str, str, list[str]]]:
    """Give the measure, band and sites of the twelve, such as ``absolute_frontal_delta``."""
    named = {"frontal": p.frontal_channels, "far_frontal": p.far_frontal_channels}
    named |= {"occipital": p.occipital_channels, "lateral": p.lateral_channels}
    regions = {}
    for measure, band in product(MEASURES, BANDS):
        for region in ("frontal", "lateral" if band == "sigma" else "occipital"):
            far = (measure, band, region) == ("relative", "delta", "frontal")
            key = "far_frontal" if far else region
            sites = sites_of(named[key], f"{key}_channels", own)
            regions[f"{measure}_{region}_{band}"] = measure, band, sites
    return regions


def region_amplitudes(amplitude: pd.DataFrame, p: Parameters) -> pd.DataFrame:
    """Average the shared sites of each ``eeg_measure`` into a ``value``, with their number.

    A region with no site in the cap has no rows. On a cap without 10-5 names, it is the
    ``channels`` that lie nearest.
    """
    tables = []
    cap = list(amplitude.channel[amplitude.shared].unique())
    is_other = sum(site_of(site) == site for site in cap) < _USUAL * len(cap)
    places = places_in(amplitude)
    for name, (measure, band, sites) in electrode_regions(p, amplitude.channel.unique()).items():
        sites = nearest(sites, cap, places) if is_other else sites
        own = amplitude[amplitude.shared & (amplitude.band == band) & amplitude.channel.isin(sites)]
        means = own.groupby(["participant_id", "group"], sort=False)[MEASURES[measure]]
        table = means.agg(value="mean", n_channels="size").reset_index()
        tables.append(table.assign(eeg_measure=name, channels=" ".join(own.channel.unique())))
    columns = ["participant_id", "group", "eeg_measure", "value", "n_channels", "channels"]
    return stack(tables).reindex(columns=columns)


def by_participant(table: pd.DataFrame, name: str, value: str) -> pd.DataFrame:
    """Give a column per `name`, in the table's order, and a row per participant."""
    wide = table.pivot(index="participant_id", columns=name, values=value)
    return wide[table[name].unique()].astype(float)
