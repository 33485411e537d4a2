"""A recording's electrodes: which are there, their reference, and which are bad."""

from collections import Counter
from dataclasses import dataclass, replace

import numpy as np
from scipy.fft import irfft, rfft

from sleepbook.errors import InputError
from sleepbook.io.channels import parse_label, refuse_sockets
from sleepbook.io.recording import InMemory, Recording
from sleepbook.nap.parameters import LEAST_HZ, TOP_HZ, Extraction
from sleepbook.nap.sites import site_of, sites_of, spline_weights
from sleepbook.sleep.signal import PLAUSIBLE_SD_UV, Channels, bridged, dead_seconds

_MASTOIDS = (["M1", "M2"], ["TP9", "TP10"])
_SAMPLE_S, _N_SAMPLES = 10, 20
_LOUD = 4  # times the median electrode
_FAST_HZ = 18  # above the spindles, where sleep itself gives little
_LEAST_CORRELATION, _DENSE = 0.4, 16
_MOST_BAD, _FEWEST_GOOD = 1 / 3, 4


@dataclass(frozen=True, eq=False)
class Cap:
    """How to get from a file's channels to re-referenced, repaired scalp sites.

    Attributes
    ----------
    recording, channels
        The file, and the index of each recorded site in it.
    rate_hz
        The usual sampling rate of those.
    sites, weights
        The scalp sites, and the weight of each recorded channel in each.
    reference
        The new reference in words.
    bad
        Why each interpolated or dropped site is bad.
    notes
        What the user should know of how the file was understood.
    """

    recording: Recording
    channels: dict[str, int]
    rate_hz: float
    sites: list[str]
    weights: np.ndarray
    reference: str
    bad: dict[str, str]
    notes: list[str]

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
        return self.weights.astype(np.float32) @ coefficients, (np.abs(self.weights) > 0.1) @ dead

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
    starts_s = np.unique(sleep_s[np.linspace(0, len(sleep_s) - _SAMPLE_S, _N_SAMPLES).astype(int)])
    traces, dead = map(np.array, zip(*(raw.traces(s, _SAMPLE_S) for s in starts_s), strict=True))
    flat = {site for site, share in zip(own, dead.mean(axis=(0, 2)), strict=True) if share > 0.5}
    if online in flat:  # it is in the file as zeros
        traces, flat = np.delete(traces, own.index(online), axis=1), flat - {online}
        channels = {site: index for site, index in channels.items() if site != online}
        own = list(channels)
    bad = dict.fromkeys(sorted(flat), "flat") | bad
    sizes = dict(zip(own, np.median(traces.std(axis=2), axis=0), strict=True))
    for site in reference:
        if site in bad or sizes.get(site, 0) > 1.5 * _LOUD * np.median(list(sizes.values())):
            raise InputError(
                f"The reference {site} of {recording.name} is bad ({bad.get(site, 'too large')}). "
                "Set reference_channels, or online_reference if it was recorded against."
            )

    weights = np.equal.outer(sites, own) - np.isin(own, reference) / max(len(reference), 1)
    bad = {site: why for site, why in bad.items() if site in sites}
    good = [site not in bad for site in sites]
    if any(good):
        judged = _judge(weights[good] @ traces, [s for s in sites if s not in bad], recording.name)
        bad |= judged if settings.find_bad_channels else {}
    if len(bad) > _MOST_BAD * len(sites):
        raise InputError(
            f"{len(bad)} of the {len(sites)} channels of {recording.name} are bad, such as "
            f"{next(iter(bad))}: {next(iter(bad.values()))}. Check the export, or eeg_channels."
        )
    if bad and len(sites) - len(bad) >= _FEWEST_GOOD:
        weights = spline_weights(sites, list(bad)) @ weights
        if len(sites) < _DENSE:
            notes.append("With so few sites, interpolation is rough.")
    elif bad:
        notes.append(f"Too few sites are left to interpolate {', '.join(bad)}, so it is dropped.")
        weights, sites = weights[[s not in bad for s in sites]], [s for s in sites if s not in bad]
    named = " and ".join(reference) or _as_recorded(found)
    return replace(raw, channels=channels, sites=sites, weights=weights, reference=named, bad=bad)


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


def _judge(traces: np.ndarray, sites: list[str], name: str) -> dict[str, str]:
    """Find the bad sites: too large or small, full of fast noise, or unlike every other site."""
    sizes, (low, high) = np.median(traces.std(axis=2), axis=0), PLAUSIBLE_SD_UV
    if not low <= (usual := np.median(sizes)) <= high:
        raise InputError(
            f"The amplitude in {name} (SD {usual:.3g} µV) is not that of EEG ({low:g} to {high:g} "
            "µV), so it is wrongly scaled. Check the file's unit; eeg_scale corrects a wrong one."
        )
    unit = traces / np.maximum(np.linalg.norm(traces, axis=2, keepdims=True), 1e-12)
    likeness = np.median((unit @ unit.transpose(0, 2, 1) - np.eye(len(sites))).max(axis=2), axis=0)
    # Delta decides both of those, so noise can swamp sigma and yet pass them.
    fast = np.median(np.linalg.norm(rfft(traces)[..., _FAST_HZ * _SAMPLE_S :], axis=2), axis=0)
    usual_fast, bad = max(np.median(fast), 1e-12), {}
    for site, size, r, noise in zip(sites, sizes, likeness, fast / usual_fast, strict=True):
        if not usual / _LOUD**2 < size < usual * _LOUD:
            bad[site] = f"{size / usual:.2g} times the usual size"
        elif r < _LEAST_CORRELATION and len(sites) >= _DENSE:
            bad[site] = f"unlike any other (r = {r:.2f})"
        elif noise > _LOUD:
            bad[site] = f"{noise:.2g} times the usual noise above {_FAST_HZ} Hz"
    return bad
