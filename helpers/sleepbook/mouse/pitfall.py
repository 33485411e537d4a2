"""What a mere change of scale does to slopes, before and after matching amplitudes."""

import pandas as pd

from sleepbook.mouse.shapes import SLOPES, bin_by_amplitude, matched_slopes
from sleepbook.tables import stack


def slopes_by_gain(waves: pd.DataFrame) -> pd.DataFrame:
    """Compare one animal's waves with the same waves times each ``gain``.

    ``raw_pct`` and ``matched_pct`` are the gain in the first slope. No wave has changed its shape.
    """
    rows = []
    for gain in (1.0, 1.1, 1.2, 1.3, 1.4, 1.5):
        sizes = waves[["amplitude_uv", *SLOPES]]
        pair = [
            bin_by_amplitude(sizes * g).assign(participant_id=i) for i, g in enumerate((1, gain))
        ]
        slopes = matched_slopes(stack(pair))[["slope1_uv_s", "matched_slope1_uv_s"]]
        rows.append((gain, *(100 * (slopes.iloc[1] / slopes.iloc[0] - 1))))
    return pd.DataFrame(rows, columns=["gain", "raw_pct", "matched_pct"])
