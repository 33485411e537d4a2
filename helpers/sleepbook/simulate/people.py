"""The people of a simulated cohort: their identifiers, groups and random streams."""

from collections.abc import Iterator
from dataclasses import dataclass

import numpy as np
import pandas as pd

from sleepbook.parameters import SimulationSettings
from sleepbook.tables import stack


@dataclass(frozen=True, eq=False)
class Person:
    """One participant to be simulated."""

    who: dict[str, str]  # their `participant_id` and `group`
    # Their group (0 for the reference, 1 for the other) and their place in it, from 0.
    group_index: int
    number: int
    # Their own random stream, so that they stay the same when the cohort grows.
    rng: np.random.Generator
    # Text that changes whenever their data would, which the cache uses in place of a file.
    recipe: str
    dirt: float  # their group's `simulated_dirt`


def simulated_people(settings: SimulationSettings) -> Iterator[Person]:
    """Yield the participants that `settings` ask for."""
    shared = settings.model_dump_json(exclude={"n_per_group", "groups"})
    for group_index, group in enumerate(settings.groups):
        for i in range(settings.n_per_group[group_index]):
            who = {"participant_id": f"sim-{group_index + 1}{i + 1:02}", "group": group}
            rng = np.random.default_rng([settings.seed, group_index, i])
            recipe = f"{group_index} {i} {shared}"
            yield Person(who, group_index, i, rng, recipe, settings.simulated_dirt[group_index])


def scaled(own: float, common: float, effect: float) -> float:
    """Move from `common` at an `effect` of 0 to `own` at 1, by ratios, to stay positive."""
    return float(common * (own / common) ** effect)


def group_value(pair: tuple[float, float], group_index: int, effect: float) -> float:
    """Give a group's value of a positive (young, older) pair; at an `effect` of 0, the mean."""
    return scaled(pair[group_index], sum(pair) / 2, effect)


def gathered(planted: list[tuple[Person, dict[str, pd.DataFrame]]]) -> dict[str, pd.DataFrame]:
    """Join everyone's planted tables by name, led by ``participant_id`` and ``group``."""
    people, truth = pd.DataFrame(person.who for person, _ in planted), {}
    for name in planted[0][1]:
        tables = [own[name] for _, own in planted]
        lead = people.loc[people.index.repeat([len(table) for table in tables])]
        truth[name] = lead.reset_index(drop=True).join(stack(tables))
    return truth
