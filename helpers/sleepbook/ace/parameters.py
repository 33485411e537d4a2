"""The heart-brain study's parameters. Defaults are the paper's, but for the simulated rate."""

from typing import Annotated, Literal, Self

from pydantic import Field, model_validator

from sleepbook.parameter_types import Alpha, GroupSizes, Listed, Names, Range
from sleepbook.parameters import Reading, SimulationSettings, StudyParameters

SERIES_HZ = 4  # the rate of the RR series and of every envelope
LEAST_HZ = 50
EEG_RATE_HZ = 64  # ample for sigma
EEG_BAND_HZ = (0.3, 30)


class Simulation(SimulationSettings):
    """What the simulated cohort depends on."""

    n_per_group: GroupSizes = (50, 51)
    simulated_rate_hz: int = Field(64, ge=LEAST_HZ, le=1000)
    """Rate of simulated EEG, in Hz; ECG has at least 128."""


class Extraction(Reading):
    """What one participant's features depend on. Changing any of these recomputes them."""

    ecg_channel: str | None = None
    """The ECG channel; null takes the first whose label has ECG or EKG in it."""
    ecg_band_hz: Range = (0.5, 100.0)
    """Pass band of the ECG, in Hz, as far as its rate allows."""
    beat_correlation: float = Field(0.7, ge=0, lt=1)
    """Least correlation of a beat with the typical beat."""
    rr_range_ms: Range = (300.0, 2000.0)
    """Shortest and longest plausible RR interval, in ms."""
    rr_jump: float = Field(0.4, gt=0)
    """Largest plausible departure from the nearby intervals, as a share."""
    correct_beats: bool = True
    """Whether to bridge single premature, missed and false beats."""
    eeg_channels: Names = ("F3-M2", "F4-M1", "C3-M2", "C4-M1")
    """The derivations; those that are present are used. [] ignores the EEG."""
    eeg_artefact_uv: float = Field(500.0, gt=0)
    """EEG beyond this is always an artefact, in µV."""
    stages: Annotated[tuple[Literal["W", "N1", "N2", "N3", "REM"], ...], Listed] = Field(
        ("W", "N2", "N3"), min_length=1
    )
    """The stages to analyse, of W, N1, N2, N3, REM."""
    bin_s: int = Field(180, ge=60, le=1800)
    """Length of a stable bin, in s."""
    artefact_cost: Literal["seconds", "bin"] = "seconds"
    """Whether an artefact costs its own seconds, or ends a stable bin."""
    burst_sd: float = Field(1.25, gt=0, le=10)
    """How far below the mean RR a burst is, in SDs."""
    burst_rule: Literal["isolated", "merged", "all"] = "merged"
    """isolated: the paper's text. merged: its first author's script. all: no rule about
    neighbours."""
    burst_gap_s: float = Field(10.0, gt=0, le=60)
    """Bursts closer than this are dropped or merged, in s."""
    score_outlier_sd: float | None = Field(3.0, ge=1)
    """A burst with a larger amplitude is not scored, in SDs; or null."""
    score_least_bursts: int = Field(5, ge=1)
    """Fewest bursts that make a change score."""
    swa_band_hz: Range = (0.5, 1.0)
    """Band of slow-wave activity, in Hz."""
    sigma_band_hz: Range = (12.0, 15.0)
    """Sigma band, in Hz."""
    rr_hf_band_hz: Range = (0.15, 0.4)
    """High-frequency band of RR, in Hz."""
    ar_order: int = Field(16, ge=2, le=60)
    """Order of the RR spectrum's AR model."""

    @model_validator(mode="after")
    def _bands_fit(self) -> Self:
        eeg = dict.fromkeys(["swa_band_hz", "sigma_band_hz"], (0.3, 24))
        self._require_within(**eeg, rr_hf_band_hz=(0.03, 1))
        if self.ecg_band_hz[0] > 5 or self.ecg_band_hz[1] < 20:
            raise ValueError("ecg_band_hz must include 5 to 20 Hz, where the QRS complex is")
        if len(set(self.stages)) < len(self.stages):
            raise ValueError("stages names a stage twice")
        return self


class Parameters(Extraction, Simulation, StudyParameters):
    """Every parameter of the heart-brain chapter."""

    covariates: Names | None = None
    """Columns of the participants table to describe and to relate to misalignment; null takes all
    that are numbers or have two values."""
    n_surrogates: int = Field(999, ge=19, le=100_000)
    """Shifts in the surrogate test."""
    alpha: Alpha = 0.05

    @property
    def extraction(self) -> Extraction:
        """The parameters of the signal processing alone."""
        return self.only(Extraction)
