"""What every notebook uses to show sentences, tables and figures."""

import io
import logging
import warnings
from dataclasses import dataclass

import pandas as pd
from matplotlib.figure import Figure

from sleepbook.plotting import use_theme
from sleepbook.run import display
from sleepbook.run.answers import ANSWER


@dataclass(frozen=True)
class Need:
    """Something that an analysis needs: whether it is `met`, and what to say if it is not."""

    met: bool
    otherwise: str


class Page:
    """A page of the book. If its data are `simulated`, every table and figure says so."""

    def __init__(self, simulated: bool) -> None:
        use_theme()
        # Libraries ask for notebook widgets on import. Ours is a text bar, which needs none.
        warnings.filterwarnings("ignore", "IProgress not found")
        # joblib renews a worker that has held a large recording, and loses no work by it.
        warnings.filterwarnings("ignore", "A worker stopped while some jobs")
        logging.getLogger("asyncio").setLevel("CRITICAL")  # ipykernel's noise as it shuts down
        self._simulated = simulated

    def announce(self, text: str) -> None:
        """Say, in a box, which data the page ran on."""
        display.show_text(text, "data")

    def say(self, text: str) -> None:
        """Show a sentence made from the results."""
        display.show_text(text)

    def answer(self, value: float | str) -> None:
        """End a solution with the value that a student's answer is checked against."""
        known = isinstance(value, str) or pd.notna(value)
        text = value if isinstance(value, str) else f"{float(f'{value:.3g}'):zg}"
        display.show_text(f"{ANSWER}{text}" if known else "These data give no answer.")

    def can(self, what: str, *needs: Need) -> bool:
        """Tell whether all `needs` are met; if not, say why `what` is left out."""
        unmet = [need.otherwise for need in needs if not need.met]
        if unmet:
            display.show_text(f"Left out: {what}, because {unmet[0]}.", "absent")
        return not unmet

    def show(self, table: pd.DataFrame, caption: str, if_empty: str = "") -> None:
        """Show a table, or the sentence `if_empty` in place of an empty one."""
        if len(table):
            display.show_table(table, self._labelled(caption))
        elif if_empty:
            display.show_text(if_empty, "absent")

    def show_as_is(self, table: pd.DataFrame, caption: str) -> None:
        """Show a table without the label "Simulated data", because it is not from the cohort."""
        display.show_table(table, caption)

    def png(self, figure: Figure) -> bytes:
        """Render a figure, marked if simulated, since it may be copied without its caption."""
        if self._simulated:
            figure.text(1, 0, "Simulated data", ha="right", va="top", color="0.4", fontsize=7)
        png = io.BytesIO()
        figure.savefig(png, format="png")
        return png.getvalue()

    def figure(self, name: str, figure: Figure, caption: str) -> None:
        """Show a figure. A chapter also keeps it as ``figures/NAME.png``."""
        png = self.png(figure)
        self._keep(f"figures/{name}.png", png)
        display.show_png(png, self._labelled(caption))

    def _keep(self, name: str, content: bytes) -> None:
        """Do nothing: only a chapter has a results folder."""

    def _labelled(self, caption: str) -> str:
        return f"{caption} Simulated data." if self._simulated else caption
