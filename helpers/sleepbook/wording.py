"""Results in words. The same sentences are rendered on everyone's data, so none is fixed."""

from collections.abc import Iterable, Sequence

import pandas as pd

__all__ = ["count", "describe_differences", "describe_term", "listed", "p_value"]


def count(n: int, noun: str) -> str:
    """Give ``1 spindle`` or ``1,200 spindles``."""
    return f"{n:,} {noun}{'' if n == 1 else 's'}"


def listed(items: Iterable[object], if_empty: str = "none") -> str:
    """Join items as ``a, b and c``."""
    words = [str(item) for item in items]
    return " and ".join(filter(None, [", ".join(words[:-1]), *words[-1:]])) or if_empty


def some(items: Sequence[object], most: int) -> str:
    """Join up to `most` items, as ``a, b and 7 more``."""
    return listed([*items[:most], f"{len(items) - most:,} more"] if len(items) > most else items)


def p_value(p: float) -> str:
    """Give ``p = 0.032`` or ``p < 0.001``."""
    return "p < 0.001" if p < 0.001 else f"p = {p:.3f}"


def describe_term(anova: pd.DataFrame, measure: str, term: str, alpha: float) -> str:
    """State one term of an ANOVA table in a sentence, judged by its robust p if it has one."""
    what = f"For {measure}, the {term.replace(':', ' × ')} effect"
    for row in anova[(anova.measure == measure) & (anova.term == term)].itertuples():
        robust = pd.notna(getattr(row, "p_robust", None))
        p = row.p_robust if robust else row.p
        size = f", partial η² = {row.eta_squared_partial:.2f}" if "epsilon" in anova else ""
        return (
            f"{what} is {'' if p < alpha else 'not '}significant: F({round(row.df_num, 2):g}, "
            f"{round(row.df_den, 2):g}) = {row.F:.2f}, {'robust ' if robust else ''}{p_value(p)}"
            f"{size} (n = {row.n})."
        )
    return f"{what} could not be tested."


def describe_differences(tests: pd.DataFrame, label: str, alpha: float) -> str:
    """State which t-tests of one pair of levels survive correction; `label` names the rows."""
    if tests.empty:
        return "No comparison could be made."
    found = tests[tests.p_corrected < alpha]
    if found.empty:
        return f"After correction, none of {count(len(tests), 'comparison')} is significant."
    parts = []
    for word, rows in (("higher", found[found.d > 0]), ("lower", found[found.d < 0])):
        names = [f"{name} (d = {d:.2f})" for name, d in zip(rows[label], rows.d, strict=True)]
        parts += [f"{word} on {listed(names)}"] if names else []
    first, second = tests.iloc[0][["first", "second"]]
    return f"After correction, '{second}' against '{first}' is {'; and '.join(parts)}."
