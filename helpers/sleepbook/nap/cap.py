"""A recording's electrodes: which are there, their reference, and which are bad."""

from dataclasses import dataclass, field
from statistics import mode

import numpy as np
from scipy.fft import irfft, rfft

from sleepbook.errors import InputError
from sleepbook.io.labels import parse_label
from sleepbook.io.recording import InMemory, Recording
from sleepbook.nap import electrodes
from sleepbook.nap.parameters import FEWEST_GOOD, LEAST_HZ, TOP_HZ, Extraction
from sleepbook.nap.sites import Places, recorded_sites, site_of, sites_of, spline_weights
from sleepbook.sleep.signal import Channels, bridged, dead_seconds
from sleepbook.wording import listed, some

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
    places: Places = field(default_factory=dict)  # of any sites that have no 10-5 name

    def spectra(self, start_s: int, length_s: int) -> tuple[np.ndarray, np.ndarray]:
        """Give each site's Fourier coefficients up to 32 Hz, in µV, and its dead seconds."""
        # The stretch may overhang the recording, which is then mirrored. Channels of any rate share
        # these frequencies, so none is resampled.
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


def sample_starts(sleep_s: np.ndarray) -> np.ndarray:
    """Choose where the stretches begin by which the electrodes are judged."""
    return np.unique(sleep_s[np.linspace(0, len(sleep_s) - SAMPLE_S, _N_SAMPLES).astype(int)])


def prepare_cap(recording: Recording, sleep_s: np.ndarray, settings: Extraction) -> Cap:
    """Restore the online reference, re-reference and repair, judging by the seconds `sleep_s`."""
    (found, places), notes = recorded_sites(recording, settings), list(recording.notes)
    asked, scalp = settings.reference_channels, list(found)
    if by_average := [name.lower() for name in asked or ()] == ["average"]:
        asked = ()
    for i, label in enumerate(recording.labels):  # a reference need not be on the scalp
        if parse_label(label)[0] in map(str.upper, asked or ()) and i not in dict(found.values()):
            found[parse_label(label)[0]] = i, parse_label(label)[1]
    options = _MASTOIDS if asked is None else [sites_of(asked, "reference_channels", found)]
    chosen = settings.eeg_channels and sites_of(settings.eeg_channels, "eeg_channels", found)
    read = [s for s in found if chosen is None or s in chosen or any(s in o for o in options)]
    bad = dict.fromkeys(sites_of(settings.bad_channels, "bad_channels", found), "listed")
    raw = _as_recorded(recording, {site: found[site][0] for site in read}, bad)
    samples = (raw.traces(start_s, SAMPLE_S) for start_s in sample_starts(sleep_s))
    traces, dead = map(np.array, zip(*samples, strict=True))
    flat = [s for s, share in zip(raw.sites, dead.mean(axis=(0, 2)), strict=True) if share > 0.5]
    against = {name for _, name in found.values()}
    online = _online_reference(against, places, settings)
    own = [site for site in raw.sites if not (site == online and site in flat)]  # saved as zeros
    traces, channels = traces[:, np.isin(raw.sites, own)], {s: raw.channels[s] for s in own}
    bad = dict.fromkeys(set(flat) - {online}, "flat") | bad
    if settings.find_bad_channels:
        bad = electrodes.bad_as_recorded(traces, own) | bad
    by_site = {site: traces[:, own.index(site)] for site in own}
    # Channels that were recorded against different electrodes cannot be subtracted.
    shared = len(against) == 1 or not any(map(site_of, against))
    reference = next((o for o in options if shared and set(o) <= {*found, online}), [])
    if asked and not reference:
        raise InputError(f"The reference {', '.join(asked)} cannot be made from these channels.")
    if options is _MASTOIDS and not reference:
        notes.append("The mean of the mastoids cannot be made, so the recorded reference is kept.")
    if online and online not in (*found, *reference, "M1", "M2") and (reference or by_average):
        usable = {site: x for site, x in by_site.items() if site in scalp and site not in bad}
        doubt = electrodes.doubt_of_online(usable, online, places)
        scalp += [] if doubt else [online]
        said = f"is not restored, as {doubt}" if doubt else "is restored"
        notes.append(
            f"The online reference {online} {said}. If it was another, set online_reference."
        )
    sites = [s for s in chosen or scalp if s in scalp and s not in (*reference, "M1", "M2")]
    if not sites or chosen == ():
        raise InputError(f"{recording.name} has none of the scalp sites. Check eeg_channels.")
    used = [found[site][0] for site in (*sites, *reference) if site in found]
    if unused := [label for i, label in enumerate(recording.labels) if i not in used]:
        notes.append(f"These channels are not used: {some(unused, 40)}.")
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
    bad = {site: why for site, why in sorted(bad.items()) if site in sites}
    if good := [site for site in sites if site not in bad]:
        referenced = weights[np.isin(sites, good)] @ traces
        judged = electrodes.bad_as_referenced(referenced, good, recording.name)
        # As recorded, the sites beside the online reference are small, and it is itself flat.
        bad |= {s: why for s, why in judged.items() if settings.find_bad_channels and s != online}
    if len(bad) > _MOST_BAD * len(sites):
        raise InputError(
            f"{len(bad)} of the {len(sites)} channels of {recording.name} are bad, such as "
            f"{next(iter(bad))}: {next(iter(bad.values()))}. Check the export, or eeg_channels."
        )
    if bad and len(sites) - len(bad) >= FEWEST_GOOD:
        weights = spline_weights(sites, list(bad), places) @ weights
        if len(sites) < electrodes.DENSE:
            notes.append("With so few sites, interpolation is rough.")
    elif bad:
        notes.append(f"Too few sites are left to interpolate {', '.join(bad)}, so it is dropped.")
        weights, sites = weights[[s not in bad for s in sites]], [s for s in sites if s not in bad]
    kept = ", ".join(sorted(filter(site_of, against)))
    otherwise = "the average" if by_average else "as recorded" + (f" ({kept})" if kept else "")
    named, whole = (" and ".join(names) or otherwise for names in (reference, wanted))
    weights = weights - weights.mean(axis=0) if by_average else weights
    return Cap(recording, channels, raw.rate_hz, sites, weights, named, bad, notes, whole, places)


def _as_recorded(recording: Recording, indices: dict[str, int], bad: dict[str, str]) -> Cap:
    """Take the channels that can be read as they are. The others join `bad`."""
    channels, rates = {}, []
    for site, index in indices.items():
        try:
            if (rate_hz := recording.read_span([index], (0, 1))[0].rate_hz) < LEAST_HZ:
                raise InputError(f"its rate is {rate_hz:g} Hz and {LEAST_HZ} Hz are needed.")
        except InputError as error:
            bad[site] = str(error)
        else:
            channels[site] = index
            rates.append(rate_hz)
    if not channels:
        why = next(reversed(bad.values()), "check eeg_channels.")
        raise InputError(f"No channel of {recording.name} is usable: {why}")
    return Cap(recording, channels, mode(rates), list(channels), np.eye(len(rates)), "", {}, [])


def _online_reference(against: set[str], places: Places, settings: Extraction) -> str | None:
    """Give the site that the labels, or else the parameters, say was recorded against."""
    if len(against) == 1 and (site_of(name := next(iter(against))) or name in places):
        return name
    # Against an average or linked ears, no one electrode is zero.
    if against & {"AVG", "AV", "AVE", "CAR", "LE", "LM", "CMS"} or not settings.online_reference:
        return None
    return sites_of([settings.online_reference], "online_reference", places)[0]


def _good_reference(
    wanted: list[str], traces: dict[str, np.ndarray], bad: dict[str, str], settings: Extraction
) -> list[str]:
    """Give those of the `wanted` sites that are good. One that is found to be bad joins `bad`."""
    good = [site for site in wanted if site not in bad]
    scalp = [own for site, own in traces.items() if site not in (*wanted, *bad)]
    if len(good) == 2 and scalp and settings.find_bad_channels:
        mastoids = np.stack([traces.get(site, 0 * scalp[0]) for site in good], axis=1)
        if worse := electrodes.worse_mastoid(np.stack(scalp, axis=1), mastoids):
            bad[good.pop(worse[0])] = worse[1]
    return good
