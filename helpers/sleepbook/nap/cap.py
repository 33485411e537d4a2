"""A recording's electrodes: which are there, their reference, and which are bad."""

from collections import Counter
from dataclasses import dataclass

import numpy as np
from scipy.fft import irfft, rfft

from sleepbook.errors import InputError
from sleepbook.io.channels import parse_label, refuse_sockets
from sleepbook.io.recording import InMemory, Recording
from sleepbook.nap.electrodes import DENSE, bad_as_recorded, bad_as_referenced, worse_mastoid
from sleepbook.nap.parameters import LEAST_HZ, TOP_HZ, Extraction
from sleepbook.nap.sites import FEWEST_GOOD, site_of, sites_of, spline_weights
from sleepbook.sleep.signal import Channels, bridged, dead_seconds
from sleepbook.wording import listed

_MASTOIDS = (["M1", "M2"], ["TP9", "TP10"])
SAMPLE_S, _N_SAMPLES = 10, 20
_MOST_BAD = 1 / 3


@dataclass(frozen=True, eq=False)
class Cap:
    """How to get from a file's channels to re-referenced, repaired scalp sites."""

    recording: Recording
    channels: dict[str, int]  # the index of each recorded site in the file
    rate_hz: float  # the usual sampling rate of those
    sites: list[str]  # those of the scalp
    weights: np.ndarray  # of each recorded channel in each site
    reference: str  # the new reference in words
    bad: dict[str, str]  # why each interpolated or dropped site is bad
    notes: list[str]  # what the user should know of how the file was understood
    wanted_reference: str = ""  # the reference as it would be if none of its sites were bad

    def spectra(self, start_s: int, length_s: int) -> tuple[np.ndarray, np.ndarray]:
        """Give each site's Fourier coefficients up to 32 Hz, in µV, and its dead seconds.

        The stretch may overhang the recording, which is then mirrored. Channels of any rate share
        these frequencies, so none is resampled.
        """
        span_s = max(start_s, 0), min(start_s + length_s, self.recording.duration_s)
        signals = self.recording.read_span(list(self.channels.values()), span_s)
        coefficients = np.zeros((len(signals), length_s * TOP_HZ), np.complex64)
        dead = np.zeros((len(signals), length_s), bool)
        for row, signal in enumerate(signals):
            gaps = dead_seconds(signal)
            dead[row, span_s[0] - start_s :][: len(gaps)] = gaps
            n, before = (round(s * signal.rate_hz) for s in (length_s, span_s[0] - start_s))
            uv = bridged(signal.uv)
            padding = before, max(n - before - len(uv), 0)
            uv = np.pad(uv, padding, "reflect", reflect_type="odd")[:n]
            # The transform joins the two ends, so they are made to meet.
            own = rfft((uv - np.linspace(uv[0], uv[-1], n)).astype(np.float32), norm="forward")
            coefficients[row, 1 : len(own)] = own[1 : length_s * TOP_HZ]
        return self.weights.astype(np.float32) @ coefficients, self.spread(dead)

    def spread(self, per_channel: np.ndarray) -> np.ndarray:
        """Turn a mark for each recorded channel into one for each site that depends on it."""
        return (np.abs(self.weights) > 0.1) @ per_channel

    def traces(self, start_s: int, length_s: int) -> tuple[np.ndarray, np.ndarray]:
        """Give each site's signal at 0.5–32 Hz in µV, sampled at 64 Hz, and its dead seconds."""
        coefficients, dead = self.spectra(start_s, length_s)
        coefficients[:, : length_s // 2] = 0
        return irfft(coefficients, 2 * TOP_HZ * length_s, norm="forward"), dead


def cap_of(channels: Channels) -> Cap:
    """Take channels as they are, but for subtracting the mastoids' mean if they include both."""
    recording, names = InMemory(channels), list(channels)
    is_mastoid = np.array([parse_label(name)[0] in _MASTOIDS[0] for name in names])
    is_mastoid &= is_mastoid.sum() == 2 < len(names)
    weights = (np.eye(len(names)) - is_mastoid / 2)[~is_mastoid]
    places, sites = {n: i for i, n in enumerate(names)}, np.array(names)[~is_mastoid].tolist()
    return Cap(recording, places, recording.rates_hz[0], sites, weights, "", {}, [])


def recorded_sites(recording: Recording) -> dict[str, tuple[int, str]]:
    """Give each site's channel, and what its label says it was recorded against."""
    refuse_sockets(recording.labels)
    found: dict[str, tuple[int, str]] = {}
    for index, label in enumerate(recording.labels):
        name, against = parse_label(label)
        if (
            (site := site_of(name))
            and "IMP" not in against
            and not label.upper().startswith(("EOG", "EMG"))
        ):
            if site in found:
                raise InputError(f"{recording.name} has the site {site} twice. Relabel one.")
            found[site] = index, site_of(against) or against
    if not found:
        raise InputError(
            f"{recording.name} has no channel with a standard name such as Cz: "
            f"{', '.join(recording.labels[:12])}. Relabel them."
        )
    return found


def sample_starts(sleep_s: np.ndarray) -> np.ndarray:
    """Choose where the stretches begin by which the electrodes are judged."""
    return np.unique(sleep_s[np.linspace(0, len(sleep_s) - SAMPLE_S, _N_SAMPLES).astype(int)])


def prepare_cap(recording: Recording, sleep_s: np.ndarray, settings: Extraction) -> Cap:
    """Restore the online reference, re-reference and repair, judging by the seconds `sleep_s`."""
    found = recorded_sites(recording)
    reference, online, notes = _references(found, settings)
    notes = recording.notes + notes
    available = [*found, *([online] if online and online not in found else [])]
    sites = [site for site in available if site not in (*reference, "M1", "M2")]
    if settings.eeg_channels is not None:
        sites = [site for site in sites_of(settings.eeg_channels, "eeg_channels") if site in sites]
    if not sites:
        raise InputError(f"{recording.name} has none of the scalp sites. Check eeg_channels.")
    bad = dict.fromkeys(sites_of(settings.bad_channels, "bad_channels"), "listed")

    channels, rates = {}, []
    for site in (site for site in [*sites, *reference] if site in found):
        try:
            rate_hz = recording.read_span([found[site][0]], (0, 1))[0].rate_hz
            if rate_hz < LEAST_HZ:
                raise InputError(f"its rate is {rate_hz:g} Hz and {LEAST_HZ} Hz are needed.")
        except InputError as error:
            bad[site] = str(error)
        else:
            channels[site] = found[site][0]
            rates.append(rate_hz)
    if not channels:
        raise InputError(f"No channel of {recording.name} is usable: {list(bad.values())[-1]}")
    usual_hz, own = Counter(rates).most_common(1)[0][0], list(channels)
    raw = Cap(recording, channels, usual_hz, own, np.eye(len(own)), "", {}, notes)
    samples = (raw.traces(start_s, SAMPLE_S) for start_s in sample_starts(sleep_s))
    traces, dead = map(np.array, zip(*samples, strict=True))
    flat = {site for site, share in zip(own, dead.mean(axis=(0, 2)), strict=True) if share > 0.5}
    if online in flat:  # it is in the file as zeros
        traces, flat = np.delete(traces, own.index(online), axis=1), flat - {online}
        channels = {site: index for site, index in channels.items() if site != online}
        own = list(channels)
    bad = dict.fromkeys(sorted(flat), "flat") | bad
    if settings.find_bad_channels:
        bad = bad_as_recorded(traces, own) | bad
    by_site = {site: traces[:, own.index(site)] for site in own}
    wanted, reference = reference, _good_reference(reference, by_site, bad, settings)
    lost = [f"{site} ({bad[site]})" for site in wanted if site not in reference]
    if lost and not reference:
        raise InputError(
            f"The reference {listed(lost)} of {recording.name} is bad. Set reference_channels, or "
            "online_reference if it was recorded against."
        )
    if lost:
        notes.append(f"The reference is {listed(reference)} alone, as {listed(lost)} is bad.")
    weights = np.equal.outer(sites, own) - np.isin(own, reference) / max(len(reference), 1)
    bad = {site: why for site, why in bad.items() if site in sites}
    if good := [site for site in sites if site not in bad]:
        judged = bad_as_referenced(weights[np.isin(sites, good)] @ traces, good, recording.name)
        bad |= judged if settings.find_bad_channels else {}
    if len(bad) > _MOST_BAD * len(sites):
        raise InputError(
            f"{len(bad)} of the {len(sites)} channels of {recording.name} are bad, such as "
            f"{next(iter(bad))}: {next(iter(bad.values()))}. Check the export, or eeg_channels."
        )
    if bad and len(sites) - len(bad) >= FEWEST_GOOD:
        weights = spline_weights(sites, list(bad)) @ weights
        if len(sites) < DENSE:
            notes.append("With so few sites, interpolation is rough.")
    elif bad:
        notes.append(f"Too few sites are left to interpolate {', '.join(bad)}, so it is dropped.")
        weights, sites = weights[[s not in bad for s in sites]], [s for s in sites if s not in bad]
    named, asked = (" and ".join(names) or _as_recorded(found) for names in (reference, wanted))
    return Cap(recording, channels, usual_hz, sites, weights, named, bad, notes, asked)


def _good_reference(
    wanted: list[str], traces: dict[str, np.ndarray], bad: dict[str, str], settings: Extraction
) -> list[str]:
    """Give those of the `wanted` sites that are good. One that is found to be bad joins `bad`."""
    good = [site for site in wanted if site not in bad]
    scalp = [own for site, own in traces.items() if site not in (*wanted, *bad)]
    if len(good) == 2 and scalp and settings.find_bad_channels:
        mastoids = np.stack([traces.get(site, 0 * scalp[0]) for site in good], axis=1)
        if worse := worse_mastoid(np.stack(scalp, axis=1), mastoids):
            bad[good.pop(worse[0])] = worse[1]
    return good


def _as_recorded(found: dict[str, tuple[int, str]]) -> str:
    against = {name for _, name in found.values() if site_of(name)}
    return "as recorded" + (f" ({', '.join(sorted(against))})" if against else "")


def _references(
    found: dict[str, tuple[int, str]], settings: Extraction
) -> tuple[list[str], str | None, list[str]]:
    """Give the new reference's sites (if any), the site that was recorded against, and notes."""
    against = {name for _, name in found.values()}
    online = site_of(next(iter(against))) if len(against) == 1 else None
    # Against an average or linked ears, no one electrode is zero.
    pooled = against & {"AVG", "AV", "AVE", "CAR", "LE", "LM", "CMS"}
    if assumed := (not online and not pooled and settings.online_reference):
        online = sites_of([assumed], "online_reference")[0]
    wanted = settings.reference_channels
    options = _MASTOIDS if wanted is None else [sites_of(wanted, "reference_channels")]
    # Channels that were recorded against different electrodes cannot be subtracted.
    shared = len({name for name in against if site_of(name)}) == 0 or len(against) == 1
    reference = next((pair for pair in options if shared and set(pair) <= {*found, online}), [])
    if wanted and not reference:
        raise InputError(f"The reference {', '.join(wanted)} cannot be made from these channels.")
    if not reference:
        note = "The mean of the mastoids cannot be made, so the recorded reference is kept."
        return [], None, [note] if wanted is None else []
    note = f"{online} is taken as the online reference; if it was not, set online_reference."
    return reference, online, [note] if assumed and online not in found else []
