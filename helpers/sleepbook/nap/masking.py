"""The shared step of masking and flagging, for every site of a cap, a block at a time."""

from collections.abc import Sequence

import numpy as np

from sleepbook.io.check import Excerpt
from sleepbook.io.marks import Mark, marked_seconds
from sleepbook.io.quality import Quality, picture_of
from sleepbook.nap.cap import SAMPLE_S, Cap, sample_starts
from sleepbook.nap.electrodes import NOISE
from sleepbook.nap.parameters import TOP_HZ, Extraction
from sleepbook.sleep.artefacts import HUMAN, artefact_kinds, measure_seconds
from sleepbook.sleep.flags import CLIPPED, intrusions, sample_windows
from sleepbook.sleep.hypnogram import Hypnogram
from sleepbook.sleep.signal import Signal, clipped_seconds

_BLOCK_S, _MARGIN_S = 120, 4
_RATE_HZ = 2 * TOP_HZ


def cap_quality(
    cap: Cap, hypnogram: Hypnogram, sleep_s: np.ndarray, marks: Sequence[Mark], settings: Extraction
) -> Quality:
    """Mask and flag each site after re-referencing. Artefacts are sought in the `sleep_s` alone."""
    n_seconds = int(np.ceil(hypnogram.duration_s))
    kinds = np.full((len(cap.sites), n_seconds), "", object)
    for kind in settings.mask_events if marks else ():
        marked = [marked_seconds(marks, site, n_seconds, [kind]) != "" for site in cap.channels]
        kinds[cap.spread(np.array(marked))] = f"marked_{kind}"
    measures = np.zeros((6, len(cap.sites), n_seconds))
    mean = Signal(np.zeros(n_seconds * _RATE_HZ), _RATE_HZ)
    for start_s in np.unique(sleep_s // _BLOCK_S) * _BLOCK_S:
        length_s = min(_BLOCK_S, n_seconds - start_s)
        traces, dead = cap.traces(start_s - _MARGIN_S, length_s + 2 * _MARGIN_S)
        block, inner = slice(start_s, start_s + length_s), slice(_MARGIN_S, -_MARGIN_S)
        kinds[:, block][dead[:, inner]] = "flat"
        by_second = traces.reshape(len(traces), -1, _RATE_HZ)
        mean.uv.reshape(-1, _RATE_HZ)[block] = by_second[:, inner].mean(axis=0)
        if settings.find_artefacts:  # all sites in one row, whose joints fall in the margins
            joined = measure_seconds(Signal(traces.ravel(), _RATE_HZ))
            measures[..., block] = joined.reshape(6, len(traces), -1)[..., inner]
    stages, everywhere = hypnogram.at(sleep_s + 0.5), list[str]()
    for row, own in enumerate(kinds) if settings.find_artefacts else ():
        free = own[sleep_s] == ""
        found = artefact_kinds(measures[:, row, sleep_s], np.where(free, stages, "ART"), HUMAN)
        own[sleep_s[free]] = found[free]
    clipped = np.zeros(len(cap.sites), bool)
    if settings.find_artefacts:
        clean_s = sleep_s[(kinds[:, sleep_s] == "").mean(axis=0) > 0.5]
        everywhere = intrusions(sample_windows(mean, clean_s), _RATE_HZ)
        clipped = cap.spread(_clipped_shares(cap, sleep_s) > CLIPPED)
    everywhere += ["reference"] if cap.reference != cap.wanted_reference else []
    flags = {site: ["noise"] for site, why in cap.bad.items() if why == NOISE}
    for site, is_clipped in zip(cap.sites, clipped, strict=True):
        flags[site] = flags.get(site, []) + everywhere + (["clipped"] if is_clipped else [])
    return Quality(dict(zip(cap.sites, kinds, strict=True)), flags, picture_of(mean))


def _clipped_shares(cap: Cap, sleep_s: np.ndarray) -> np.ndarray:
    """Give each recorded channel's share of clipped seconds, in a sample."""
    sample = Excerpt(cap.recording, sample_starts(sleep_s), SAMPLE_S)
    signals = sample.read_span(list(cap.channels.values()), (0, sample.duration_s))
    return np.array([clipped_seconds(signal).mean() for signal in signals])
