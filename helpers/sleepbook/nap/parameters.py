"""The nap study's parameters. Defaults are the paper's, but for the simulated size."""

from pathlib import Path
from typing import Annotated, Literal, Self

from pydantic import AfterValidator, Field, model_validator

from sleepbook.brain.parameters import MapSettings
from sleepbook.parameter_types import Alpha, GroupSizes, Names, Range
from sleepbook.parameters import Reading, SimulationSettings, StudyParameters

BANDS = ("delta", "theta", "sigma")
FEWEST_GOOD = 4  # sites from which to interpolate
LEAST_HZ = 50
TOP_HZ = 32  # no band's filter passes anything of note above this


def _file_or_name(name: str | Path | None) -> str | Path | None:
    path = Path(name or "").expanduser()
    return path.resolve() if path.is_file() else name and str(name)


class Simulation(SimulationSettings):
    """What the simulated cohort depends on."""

    n_per_group: GroupSizes = (26, 21)
    simulated_nap_min: int = Field(20, ge=5, le=120)
    """Length to which the simulated 2-h nap is shrunk, in min."""
    simulated_rate_hz: int = Field(64, ge=64, le=1000)
    """Sampling rate of the simulated EEG, in Hz."""
    simulated_voxel_mm: int = Field(4, ge=2, le=5)
    """Size of simulated voxels, in mm."""


class Extraction(Reading):
    """What one participant's features depend on. Changing any of these recomputes them."""

    per_person = (*Reading.per_person, "bad_channels")

    eeg_channels: Names | None = None
    """The scalp sites to analyse; null takes all whose places are known."""
    montage: Annotated[str | Path | None, AfterValidator(_file_or_name)] = None
    """For a cap without 10-5 names: one of MNE's montages, or a file of positions."""
    online_reference: str | None = "FCz"
    """The site that was recorded against, restored if the data agree; or null."""
    reference_channels: Names | None = None
    """The channels whose mean is the new reference, or average. null takes M1 and M2 (or A1 and
    A2), or else TP9 and TP10; [] keeps the recorded reference."""
    bad_channels: Names = ()
    """Sites to interpolate. A participants column of this name overrides it."""
    find_bad_channels: bool = True
    """Whether to look for more bad channels."""
    delta_band_hz: Range = (0.5, 4.0)
    """Delta's Butterworth filter, in Hz."""
    theta_pass_hz: Range = (4.5, 8.0)
    """Theta's pass band (2 dB), in Hz."""
    theta_stop_hz: Range = (4.0, 9.0)
    """Theta's stop edges (20 dB), in Hz."""
    sigma_band_hz: Range = (12.0, 16.0)
    """Sigma's FIR filter, in Hz."""
    filter_orders: Literal["stated", "halved"] = "stated"
    """The orders of delta's and sigma's filters: as the paper states, or as its code ran."""
    delta_limit_uv: float = Field(250.0, gt=0)
    """Delta beyond this is artefact, in µV."""
    theta_limit_uv: float = Field(75.0, gt=0)
    """Theta beyond this is artefact, in µV."""
    sigma_limit_uv: float = Field(75.0, gt=0)
    """Sigma beyond this is artefact, in µV."""
    artefact_margin_s: float = Field(1.0, ge=0, le=5)
    """Time left out on each side of an artefact, in s."""
    nrem_min: float = Field(60.0, ge=1)
    """How much N2 and N3 is analysed, in min."""
    average_s: float = Field(20.0, ge=1, le=60)
    """Length of an averaging epoch, in s."""

    @model_validator(mode="after")
    def _bands_fit(self) -> Self:
        inner, outer = self.theta_pass_hz, self.theta_stop_hz
        if not 1 <= outer[0] < inner[0] < inner[1] < outer[1] <= 20:
            raise ValueError("theta_stop_hz must enclose theta_pass_hz, within 1 to 20 Hz")
        self._require_within(delta_band_hz=(0.3, 6), sigma_band_hz=(7, 20))
        return self

    @property
    def limits_uv(self) -> dict[str, float]:
        """Each band's artefact limit."""
        limits = self.delta_limit_uv, self.theta_limit_uv, self.sigma_limit_uv
        return dict(zip(BANDS, limits, strict=True))


class Parameters(MapSettings, Extraction, Simulation, StudyParameters):
    """Every parameter of the nap chapter."""

    neighbour_mm: float = Field(85.0, gt=0)
    """Longest distance between neighbouring electrodes, in mm."""
    cluster_p: float = Field(0.05, gt=0, lt=0.5)
    """Two-sided p below which an electrode joins a cluster."""
    cluster_channels: int = Field(2, ge=1)
    """Least electrodes in a cluster."""
    n_permutations: int = Field(1000, ge=99, le=100_000)
    """Permutations of a scalp test."""
    frontal_channels: Names = ("AFF1h", "AFF2h", "F1", "Fz", "F2", "FFC1h", "FFC2h", "FCz")
    """The frontal electrode region."""
    far_frontal_channels: Names = ("Fpz", "Fp1", "Fp2", "AFp1", "AFp2", "AF7", "AF8")
    """The frontal region for relative delta."""
    occipital_channels: Names = ("PPO1h", "PPO2h", "POz", "PO3", "PO4", "Pz")
    """The occipital region."""
    lateral_channels: Names = ("TP7", "TTP7h", "CP5", "CCP5h", "CCP6h", "CP6", "TTP8h", "TP8")
    """The lateral region."""
    n_bootstrap: int = Field(1000, ge=99, le=100_000)
    """Draws of a mediation's bootstrap."""
    transition_limit: float = Field(1.0, gt=0, le=1)
    """Random trials more predictable than this are left out; 1 leaves none out, the paper 0.33."""
    transitions_from: Literal["block", "random", "sequence"] = "block"
    """Where transitional probabilities are counted: in the trial's own block, in all the person's
    random blocks, or in their sequence blocks."""
    covariates: Names | None = None
    """Columns of the participants table to compare, as the paper's Table 1; null takes all that are
    numbers or have two values."""
    alpha: Alpha = 0.05

    @property
    def extraction(self) -> Extraction:
        """The parameters of the EEG's processing alone."""
        return self.only(Extraction)
