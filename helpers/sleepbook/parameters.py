"""What the parameters of all studies share: validation, messages and the common names."""

from collections.abc import Mapping
from pathlib import Path
from typing import Annotated, Any, ClassVar, Literal, Self, TypeVar

import pandas as pd
import pydantic
from pydantic import BeforeValidator, Field, field_validator, model_validator

from sleepbook.errors import InputError, did_you_mean
from sleepbook.parameter_types import GroupSizes, Listed, Names, from_text
from sleepbook.sleep.stage_names import resolve_coding


def _unit(value: Any) -> Any:
    spelt = {"uv": "uV", "μv": "uV", "mv": "mV", "v": "V"}
    return spelt.get(value.casefold(), value) if isinstance(value, str) else value


_Dirt = Annotated[float, Field(ge=0, le=5)]
Part = TypeVar("Part", bound="Settings")


class Settings(pydantic.BaseModel):
    """A frozen, validated set of parameters."""

    model_config = pydantic.ConfigDict(
        frozen=True,
        extra="forbid",
        allow_inf_nan=False,
        coerce_numbers_to_str=True,
        use_attribute_docstrings=True,
    )

    # The parameters that a column of the participants table may set for each person.
    per_person: ClassVar[tuple[str, ...]] = ()

    @field_validator("*", mode="before")
    @classmethod
    def _literal(cls, value: Any, info: pydantic.ValidationInfo) -> Any:
        default = cls.model_fields[str(info.field_name)].default
        if isinstance(value, bool) and not isinstance(default, bool):
            raise ValueError("this is not a yes-or-no parameter")
        return None if value == "null" else value  # papermill's -p leaves `null` as text

    @classmethod
    def checked(cls, values: Mapping[str, Any]) -> Self:
        """Validate `values`, raising one `InputError` that lists every problem."""
        try:
            return cls.model_validate({str(name): value for name, value in values.items()})
        except pydantic.ValidationError as error:
            problems = dict.fromkeys(cls._explain(e, values) for e in error.errors())
            raise InputError("\n".join(problems)) from None

    @classmethod
    def from_keywords(cls, keywords: Mapping[str, Any], *prefixes: str) -> Self:
        """Validate the keywords of a function that uses the parameters with these `prefixes`."""
        allowed = [name for name in cls.model_fields if name.startswith(prefixes)]
        for name in sorted(keywords.keys() - allowed):
            raise InputError(
                f"This function has no parameter '{name}'.{did_you_mean(name, allowed)} "
                f"It takes {', '.join(allowed)}."
            )
        return cls.checked(keywords)

    @classmethod
    def _explain(cls, error: Mapping[str, Any], values: Mapping[str, Any]) -> str:
        message = error["msg"].removeprefix("Value error, ").rstrip(".")
        if not error["loc"]:
            return f"Parameters: {message}."
        name = error["loc"][0]
        if error["type"] == "extra_forbidden":
            hint = did_you_mean(name, cls.model_fields) or " The guide lists the known ones."
            return f"Unknown parameter '{name}'.{hint}"
        if error["type"] == "missing":
            message = "two values are needed"
        meaning = " ".join((cls.model_fields[name].description or "").split())
        return f"Parameter '{name}' is {values[name]!r}: {message}. ({meaning})"

    def replace(self, **changes: Any) -> Self:
        """Give a copy with some parameters changed. A wrong name or value is an `InputError`."""
        return self.checked({name: getattr(self, name) for name in self.model_fields_set} | changes)

    def model_copy(self, *, update: Mapping[str, Any] | None = None, deep: bool = False) -> Self:
        """Do as `replace` does, since pydantic's own version validates nothing."""
        return self.replace(**update or {})

    def _require_within(self, **limits_hz: tuple[float, float]) -> None:
        for name, (least, most) in limits_hz.items():
            low, high = getattr(self, name)
            if low < least or high > most:
                raise ValueError(f"{name} must lie within {least:g} to {most:g} Hz")

    def only(self, part: type[Part]) -> Part:
        """Keep the parameters of one step, so that no other can reach it or its cache key."""
        return part(**{name: getattr(self, name) for name in part.model_fields})

    def for_each(self, own: pd.DataFrame) -> dict[str, Self]:
        """Give each participant's settings: these, with any values from their row of `own`."""
        # In a whole participants table, a column such as rate_hz may only describe the recording.
        names = self.per_person if "group" in own else type(self).model_fields
        settings = {}
        for who, values in own.filter(names).iterrows():
            try:
                settings[who] = self.replace(**values.dropna())
            except InputError as error:
                raise InputError(f"The participants table, {who}: {error}") from None
        return settings


class ScoringSettings(Settings):
    """How hypnogram files are read."""

    hypnogram_codes: Annotated[Any, BeforeValidator(from_text)] = None
    """What numbers in a hypnogram mean: a named coding (yasa, rk, dreams, mssv) or a mapping such
    as {0: W, 1: N1, 2: N2, 3: N3, 5: REM}."""
    hypnogram_column: str | None = None
    """The column of a hypnogram table that holds the stages."""
    epoch_s: float = Field(30.0, gt=0, le=300)
    """Epoch length of a hypnogram that gives no times, in s."""

    @field_validator("hypnogram_codes")
    @classmethod
    def _known_coding(cls, codes: Any) -> Any:
        coding = resolve_coding(codes)
        return coding if isinstance(codes, Mapping) else codes


class Reading(ScoringSettings):
    """How a participant's files are read."""

    per_person: ClassVar[tuple[str, ...]] = (
        *("epoch_s", "hypnogram_start_s", "eeg_unit", "eeg_scale", "invert_eeg", "find_artefacts"),
    )

    hypnogram_start_s: float | None = None
    """Seconds from the start of the recording to that of the scoring; null takes their clock times,
    or else 0."""
    eeg_unit: Annotated[Literal["uV", "mV", "V"] | None, BeforeValidator(_unit)] = None
    """The unit of channels whose file states none: uV, mV or V."""
    eeg_scale: float = Field(1.0, gt=0)
    """A factor on all samples, for a file that states a wrong unit."""
    invert_eeg: bool = False
    """Whether to turn the EEG upside down."""
    channel_names: Annotated[dict[str, str], BeforeValidator(from_text)] = {}
    """New names for a file's channels, such as {A1: Fp1, EXG1: M1}."""
    find_artefacts: bool = True
    """Whether to find and mask artefacts in the EEG, and flag lasting faults."""
    mask_events: Annotated[tuple[Literal["arousal", "artefact", "respiratory"], ...], Listed] = (
        "arousal",
        "artefact",
    )
    """Which events of the scoring or the annotations to mask, of arousal, artefact and
    respiratory."""


class _Shared(Settings):
    seed: int = Field(0, ge=0, lt=2**32)
    """Seed of the simulation and of every random start."""
    groups: Names = Field(("young", "older"), min_length=1, max_length=2)
    """The groups to compare, the reference first."""


class SimulationSettings(_Shared):
    """What every simulated cohort depends on."""

    effect_scale: float = Field(1.0, ge=0, le=3)
    """Size of the simulated effects: 1 is the paper's, 0 is none."""
    n_per_group: GroupSizes = (1, 1)
    simulated_dirt: Annotated[tuple[_Dirt, _Dirt], Listed] = (1.0, 2.0)
    """Unmarked artefacts in each group: 1 is ordinary, and 0 is none."""

    @model_validator(mode="after")
    def _somebody(self) -> Self:
        if not sum(self.n_per_group[: len(self.groups)]):
            raise ValueError("n_per_group leaves nobody to simulate")
        return self


class CohortParameters(_Shared):
    """The names that every run on a data folder has."""

    data_dir: Path | None = None
    """The data folder. Without one the cohort is simulated."""
    output_dir: Path | None = None
    """The results folder. Without one nothing is saved."""

    select_recording: Names = ()
    """Which of a person's recordings to use: BIDS entities such as ses-2 or acq-psg, and first or
    last."""
    figure_formats: Annotated[tuple[Literal["png", "pdf", "svg"], ...], Listed] = ("png",)
    """The formats in which figures are saved, of png, pdf and svg."""

    @field_validator("data_dir", "output_dir", mode="before")
    @classmethod
    def _absolute(cls, path: Any) -> Any:
        if path is None or path == "null":
            return None
        if not str(path).strip():
            raise ValueError("the path is empty")
        return Path(str(path)).expanduser().resolve()


class StudyParameters(SimulationSettings, CohortParameters):
    """The names that every study's parameters have."""

    adjust_for: Names = ()
    """Columns of the participants table, of numbers or of words, that the slopes with age and the
    comparisons of the main measures allow for."""
