"""The roll of a simulated cohort: identifiers and random streams."""

from collections.abc import Iterator
from dataclasses import dataclass

import numpy as np

from sleepbook.parameters import SimulationSettings


@dataclass(frozen=True, eq=False)
class Draw:
    """One participant to be simulated.

    Attributes
    ----------
    who
        Their ``participant_id`` and ``group``.
    second, number
        0 in the reference group and 1 in the other; their place in it, from 0.
    rng
        Their own random stream, so that they stay the same when the cohort grows.
    recipe
        Text that settles their data.
    """

    who: dict[str, str]
    second: int
    number: int
    rng: np.random.Generator
    recipe: str


def draws(settings: SimulationSettings) -> Iterator[Draw]:
    """Yield the participants that `settings` ask for."""
    shared = settings.model_dump_json(exclude={"n_per_group", "groups"})
    for second, (group, n) in enumerate(zip(settings.groups, settings.n_per_group, strict=False)):
        for i in range(n):
            who = {"participant_id": f"sim-{second + 1}{i + 1:02}", "group": group}
            rng = np.random.default_rng([settings.seed, second, i])
            yield Draw(who, second, i, rng, f"{second} {i} {shared}")


def scaled(own: float, common: float, effect: float) -> float:
    """Give `own` at an `effect` of 1 and `common` at 0, keeping it positive at any scale."""
    return float(common * (own / common) ** effect)


def group_value(pair: tuple[float, float], second: int, effect: float) -> float:
    """Give a group's value of a positive (young, older) pair; at an `effect` of 0, the mean."""
    return scaled(pair[second], sum(pair) / 2, effect)
