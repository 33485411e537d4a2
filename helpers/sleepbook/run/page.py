"""What every notebook uses to show sentences, tables and figures."""

import inspect
import io
import logging
import warnings
from collections.abc import Callable
from dataclasses import dataclass
from typing import Any

import matplotlib
import pandas as pd
from matplotlib.figure import Figure

from sleepbook.plotting import use_theme
from sleepbook.run import display
from sleepbook.run.answers import ANSWER
from sleepbook.run.cache import kept
from sleepbook.run.dependencies import code_hash, versions


@dataclass(frozen=True)
class Need:
    """Something that an analysis needs: whether it is `met`, and what to say if it is not."""

    met: bool
    otherwise: str


class Page:
    """A page of the book. If its data are `simulated`, every table and figure says so."""

    study = ""  # whose labels apply
    _formats: tuple[str, ...] = ("png",)

    def __init__(self, simulated: bool) -> None:
        use_theme()
        # Libraries ask for notebook widgets on import. Ours is a text bar, which needs none.
        warnings.filterwarnings("ignore", "IProgress not found")
        # joblib renews a worker that has held a large recording, and loses no work by it.
        warnings.filterwarnings("ignore", "A worker stopped while some jobs")
        logging.getLogger("asyncio").setLevel("CRITICAL")  # ipykernel's noise as it shuts down
        self._simulated = simulated
        self.inputs: dict[str, str] = {}  # the SHA-256 of each file that was read

    def announce(self, text: str) -> None:
        """Say, in a box, which data the page ran on."""
        display.show_text(self._private(text), "data")

    def say(self, text: str) -> None:
        """Show a sentence made from the results."""
        display.show_text(self._private(text))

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

    def show(
        self, table: pd.DataFrame, caption: str, if_empty: str = "", folded: bool = False
    ) -> None:
        """Show a table, perhaps `folded` under its caption, or else the sentence `if_empty`."""
        if len(table):
            display.show_table(self._private(table), self._labelled(caption), self.study, folded)
        elif if_empty:
            display.show_text(if_empty, "absent")

    def show_as_is(self, table: pd.DataFrame, caption: str) -> None:
        """Show a table without the label "Simulated data", because it is not from the cohort."""
        display.show_table(table, caption, self.study)

    def png(self, figure: Figure) -> bytes:
        """Render a figure, marked if simulated, since it may be copied without its caption."""
        return self._files_of(figure).png.item()

    def figure(self, name: str, figure: Figure, caption: str) -> None:
        """Show a figure. A chapter also keeps it in ``figures/``, in each of ``figure_formats``."""
        self._show_figure(name, self._files_of(figure), caption)

    def plot(self, name: str, caption: str, draw: Callable[..., Figure], *arguments: Any) -> None:
        """Do as `figure` does, but cache the picture. It must depend on its `arguments` alone."""
        self._show_figure(name, self._cached(draw, arguments), caption)

    def slider(
        self, name: str, caption: str, draw: Callable, values: list, start: float, *arguments: Any
    ) -> None:
        """Show a slider over ``draw(value, *arguments)``, which is cached as in `plot`."""
        frames = {f"{v:g}": self._cached(draw, (v, *arguments)).png.item() for v in values}
        display.show_slider(name, frames, values.index(start), self._labelled(caption))

    def _cached(self, draw: Callable[..., Figure], arguments: tuple) -> pd.DataFrame:
        code = draw.__qualname__, draw.__module__, inspect.getsource(draw), code_hash(), versions()
        # Some libraries start a backend as they draw, which changes no picture.
        theme = matplotlib.rcParams.find_all("^(?!backend|interactive)")
        style = self._simulated, self._formats, str(theme)
        return kept(lambda: self._files_of(draw(*arguments)), code, style, self.inputs, arguments)

    def _files_of(self, figure: Figure) -> pd.DataFrame:
        """Give a figure's file in each format, as the one row that the cache can hold."""
        if self._simulated:
            figure.text(1, 0, "Simulated data", ha="right", va="top", color="0.4", fontsize=7)
        files = {kind: io.BytesIO() for kind in ("png", *self._formats)}
        for kind, file in files.items():
            figure.savefig(file, format=kind)
        return pd.DataFrame({kind: [file.getvalue()] for kind, file in files.items()})

    def _show_figure(self, name: str, files: pd.DataFrame, caption: str) -> None:
        for kind in self._formats:
            self._keep(f"figures/{name}.{kind}", files[kind].item())
        display.show_png(files.png.item(), self._labelled(caption))

    def _keep(self, name: str, content: bytes) -> None:
        """Do nothing: only a chapter has a results folder."""

    def _private(self, shown: Any) -> Any:
        """Change nothing: only a chapter knows a user's folders."""
        return shown

    def _labelled(self, caption: str) -> str:
        return f"{caption} Simulated data." if self._simulated else caption
