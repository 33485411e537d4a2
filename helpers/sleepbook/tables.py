"""Joining result tables, some of which may be empty."""

from collections.abc import Iterable

import pandas as pd


def stack(tables: Iterable[pd.DataFrame]) -> pd.DataFrame:
    """Concatenate tables. Empty ones are skipped, as they would turn numbers into objects."""
    listed = list(tables)
    filled = [table for table in listed if len(table)] or listed[:1]
    return pd.concat(filled, ignore_index=True) if filled else pd.DataFrame()
