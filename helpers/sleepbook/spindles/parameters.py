"""The spindle study's parameters. Defaults are the paper's, but for the simulated night's size."""

from typing import Annotated, Literal, Self

from pydantic import Field, field_validator, model_validator

from sleepbook.errors import did_you_mean
from sleepbook.parameter_types import Ascending, ClockTime, GroupSizes, Listed, Names, Range
from sleepbook.parameters import Reading, SimulationSettings, StudyParameters
from sleepbook.spindles.features import APERIODIC, FEATURES, POST_SPINDLE, RETAINED

SPINDLE_STAGES = ("N2", "N3")
BROAD_BAND_HZ = (1.0, 30.0)  # what YASA compares the spindle band with
LEAST_HZ = 2 * BROAD_BAND_HZ[1]
_K = Annotated[int, Field(ge=2, le=30)]


class Simulation(SimulationSettings):
    """What the simulated cohort depends on."""

    n_per_group: GroupSizes = (43, 34)
    simulated_night_h: float = Field(1.25, ge=0.25, le=12)
    """Length of a simulated night, in h."""
    simulated_rate_hz: int = Field(100, ge=100, le=1000)
    """Sampling rate of a simulated recording, in Hz."""
    simulated_ages: Range | None = None
    """Youngest and oldest age of one simulated group that spans them; n_per_group then counts the
    people in each half of that span."""


class Extraction(Reading):
    """What one participant's features depend on. Changing any of these recomputes them."""

    per_person = (*Reading.per_person, "lights_off", "final_wake_min")

    lights_off: ClockTime = None
    """Lights-off by the clock, such as 23:10. The night begins there."""
    final_wake_min: float | None = Field(None, gt=0)
    """The night ends with the sleep before a wake this long, or with its last sleep, in min; null
    ends it with the scoring."""
    eeg_channels: Names = Field(("C3-M2", "C4-M1"), min_length=1, max_length=2)
    """One or two derivations, left first. A bare label is used as recorded."""
    eog_channel: str | None = None
    """An EOG channel for automatic staging."""
    emg_channel: str | None = None
    """A chin EMG channel for automatic staging."""
    compare_staging: bool = False
    """Also stage scored nights automatically, and report the agreement."""
    rate_hz: int = Field(200, ge=100, le=1000)
    """Rate of the analysis, in Hz."""
    filter_hz: Range = (0.1, 35.0)
    """Pass band of the prepared EEG, in Hz."""
    spindle_band_hz: Range = (9.0, 16.0)
    """Spindle band, in Hz."""
    spindle_duration_s: Range = (0.5, 2.0)
    """Shortest and longest spindle, in s."""
    spindle_merge_s: float = Field(0.5, ge=0, le=5)
    """Spindles closer than this are merged, in s."""
    spindle_correlation: float = Field(0.65, gt=0, lt=1)
    """Least correlation of the spindle band with the EEG."""
    spindle_rms_sd: float = Field(1.5, gt=0, le=10)
    """Least RMS of the spindle band, in SDs above its mean."""
    spindle_rel_power: float | None = Field(None, gt=0, lt=1)
    """Least share of power in the spindle band; null is no limit."""
    so_band_hz: Range = (0.3, 1.5)
    """Slow-oscillation band, in Hz."""
    so_threshold_factor: float = Field(1.25, ge=0, le=10)
    """Least size of a slow oscillation, times its channel's mean."""
    max_cycles: int = Field(5, ge=1)
    """Later sleep cycles are left out, their spindles and their minutes."""
    post_window_s: float = Field(2.0, ge=2, le=10)
    """Length of the signal described after each spindle, in s."""
    aperiodic_sample: int | None = Field(20, ge=0)
    """Spindles per person, spread over the night, that get the slow aperiodic fit; null is all. All
    get it whenever it is a clustering feature."""

    @model_validator(mode="after")
    def _bands_fit(self) -> Self:
        low, high = self.filter_hz
        if high >= self.rate_hz / 2:
            raise ValueError(f"filter_hz must end below half of rate_hz ({self.rate_hz / 2:g} Hz)")
        if low > BROAD_BAND_HZ[0] or high < BROAD_BAND_HZ[1]:
            raise ValueError("filter_hz must include 1 to 30 Hz, where spectra are measured")
        # The lower limits leave room for the transition bands of YASA's filters.
        self._require_within(spindle_band_hz=(2, BROAD_BAND_HZ[1]), so_band_hz=(0.2, high))
        if self.so_band_hz[0] < low:
            raise ValueError(f"so_band_hz must lie within filter_hz, which starts at {low:g} Hz")
        if self.spindle_duration_s[0] < 0.2:
            raise ValueError("spindle_duration_s must start at 0.2 s or more")
        return self


class Parameters(Extraction, Simulation, StudyParameters):
    """Every parameter of the spindle chapter."""

    max_interval_s: float = Field(180.0, gt=0)
    """Spindles further than this from the last are left out, in s."""
    outlier_sd: float = Field(5.0, ge=1)
    """Spindles further out on any feature are left out, in SDs."""
    outliers_of_logs: bool = True
    """Whether skewed features are judged as outliers after their logarithms are taken."""
    least_stage_min: float = Field(5.0, ge=0)
    """Least time that a density is counted in, in min."""
    keep_incomplete: bool = True
    """Whether someone who lacks a cluster stays in the tests, which then use a mixed model."""
    max_correlation: float = Field(0.7, gt=0, le=1)
    """Of two features with a larger |r|, the later is dropped."""
    cluster_features: Names = Field(RETAINED, min_length=2)
    """The features to cluster on, the most wanted first."""
    post_spindle_features: bool = False
    """Also cluster on the nine features of the signal after the spindle."""
    scaling: Literal["person", "global"] = "person"
    """Scale features to 0-1 within each person, or over the cohort."""
    n_clusters: _K | None = 4
    """The number of clusters; null takes the best silhouette in k_range."""
    k_range: Annotated[tuple[_K, _K], Listed, Ascending] = (2, 10)
    """Fewest and most clusters to compare."""
    n_bins: int = Field(4, ge=2, le=50)
    """Bins per feature for learning distances."""
    n_restarts: int = Field(10, ge=1)
    """Random starts of the clustering for each k."""
    max_iterations: int = Field(300, ge=1)
    """Most iterations of each start."""
    memory_items: int = Field(128, ge=1)
    """Items per session of the source-memory task."""
    impute_neighbours: int = Field(10, ge=1)
    """Similar people whose mean fills in a missing memory score."""
    alpha: float = Field(0.05, gt=0, lt=0.5)
    """Significance level; per-cluster regressions use alpha / k."""

    @field_validator("cluster_features")
    @classmethod
    def _known_features(cls, names: tuple[str, ...]) -> tuple[str, ...]:
        for name in names:
            if name not in FEATURES:
                hint = did_you_mean(name, FEATURES) or f" They are {', '.join(FEATURES)}."
                raise ValueError(f"'{name}' is not a feature.{hint}")
        return names

    @property
    def candidate_features(self) -> list[str]:
        """The features asked for, before correlated ones are dropped."""
        extra = POST_SPINDLE if self.post_spindle_features else ()
        return list(dict.fromkeys([*self.cluster_features, *extra]))

    @property
    def extraction(self) -> Extraction:
        """The parameters of the signal processing alone."""
        settings = self.only(Extraction)
        if set(APERIODIC) & set(self.candidate_features):
            return settings.replace(aperiodic_sample=None)
        return settings
