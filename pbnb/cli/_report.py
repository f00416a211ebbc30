"""The report: one HTML page that needs nothing from elsewhere."""

import base64
import io
import shutil
import tempfile
from collections import Counter
from html import escape
from typing import Any, TextIO

import matplotlib as mpl
import matplotlib.pyplot as plt
import numpy as np
from matplotlib.figure import Figure
from PIL import Image

from pbnb import plots
from pbnb._basics.version import __version__
from pbnb.cli._files import REPORT_START
from pbnb.cli._result import READ_OPTIONS, Result
from pbnb.cli._text import STATUS_WORDS, printable, tally
from pbnb.fitting import Fit
from pbnb.plots import _style
from pbnb.plots._collecting import collecting_figures
from pbnb.ratio_map import lower_boundary, upper_boundary

_MOST_NUMBERED = 20  # more numbers than this would hide the map
_HEAD = """
<head>
<meta charset="utf-8">
<meta name="viewport" content="width=device-width, initial-scale=1">
<meta http-equiv="Content-Security-Policy"
 content="default-src 'none'; img-src data:; style-src 'unsafe-inline'">
<title>pbnb report</title>
<style>
body { font: 16px/1.5 system-ui, sans-serif; color: #1a1a1a; background: white;
  max-width: 50rem; margin: 0 auto; padding: 1rem; overflow-wrap: break-word }
h2 { font-size: 1.2rem; margin-bottom: 0.3rem }
section, footer { border-top: 1px solid #ccc; margin-top: 2rem }
img { max-width: 100%; height: auto }
figure { margin: 1rem 0 }
table { border-collapse: collapse; font-variant-numeric: tabular-nums }
th, td { text-align: left; vertical-align: top; padding: 0.2rem 0.7rem 0.2rem 0;
  border-bottom: 1px solid #e4e4e4 }
a { color: #005a8c }
.overview { width: 100%; font-size: 0.9rem }
.overview a { overflow-wrap: anywhere }
.overview small { display: block }
figcaption, footer, small, .settings { color: #555; font-size: 0.85rem }
.problem { border-left: 4px solid #d55e00; padding-left: 0.7rem }
</style>
</head>
<body>
<h1>pbnb report</h1>
"""
_FOOT = f"""<footer>
<p>r/s is the distance from criticality: 0 is critical, and 1 is a Poisson process. Under the model,
recording a random part of the spikes raises r/s and leaves the relaxation time 1/r as it is.
Electrodes are no random sample, so r/s is not a bound on the circuit's. γ/s is the strength of the
input, s the rate of events per active neuron, and 1/k the height of the pair curve.</p>
<p>Written by pbnb {__version__}. The model and the moment-ratio map are from J. Pausch,
Phys. Rev. Research 4, 023212 (2022), doi:10.1103/PhysRevResearch.4.023212.</p>
</footer>
</body>
</html>
"""


class Report:
    """Results wait on disk for the page's summary, so memory holds only their points on the map."""

    def __init__(self, page: TextIO) -> None:
        self._page = page
        self._overview, self._sections = (
            tempfile.TemporaryFile("w+", encoding="utf-8")  # noqa: SIM115  (closed by finish)
            for _ in range(2)
        )
        self._points: list[tuple[int, float, float, bool]] = []
        self._statuses: Counter[str] = Counter()
        page.write(REPORT_START)
        page.flush()

    def add(self, result: Result) -> None:
        row = result.row
        self._statuses[row["status"]] += 1
        number = self._statuses.total()
        if row["X"] is not None and row["Y"] is not None:
            self._points.append((number, row["X"], row["Y"], row["status"] == "ok"))
        self._overview.write(_overview_row(number, result))
        kind = ' class="problem"' if result.failed else ""
        body = result.html or f"<p{kind}>{_text(result.summary)}</p>"
        self._sections.write(
            f'<section id="result-{number}">\n<h2>{_text(result.title)}</h2>\n'
            f'<p class="settings">{_text(_settings(row))}</p>\n{body}\n</section>\n'
        )

    def finish(self, *, complete: bool) -> None:
        with self._overview, self._sections:
            self._page.write(_HEAD)
            if not complete:
                self._page.write(
                    '<p class="problem">The run stopped early. These are the finished results.</p>'
                )
            if self._statuses.total() > 1:
                self._page.write(
                    f"<p>{tally(self._statuses)}</p>\n{_map(self._points)}\n"
                    '<table class="overview">\n<tr><th>#</th><th>recording</th>'
                    "<th>r/s</th><th>γ/s</th></tr>\n"
                )
                self._copy(self._overview)
                self._page.write("</table>\n")
            self._copy(self._sections)
            self._page.write(_FOOT)
            self._page.flush()

    def _copy(self, part: Any) -> None:
        part.seek(0)
        shutil.copyfileobj(part, self._page)


def describe(fit: Fit) -> str:
    """A fit's verdict, parameters, warnings and plots, as HTML."""
    alt = "The recording's place on the map, and its pair curve and intervals against the model's."
    try:
        with collecting_figures():
            picture = _image(plots.plot_fit(fit), alt)
    except Exception as error:  # the numbers are worth having without the picture
        plt.close("all")
        picture = f'<p class="problem">The plots could not be drawn: {_text(repr(error))}</p>'
    return "\n".join(map(printable, fit._repr_html_().split("\n"))) + picture


def _text(text: str) -> str:
    return escape(printable(text))


def _settings(row: dict[str, Any]) -> str:
    names = [name for name in READ_OPTIONS if row[name] is not None and row[name] is not False]
    given = [f"{name.replace('_', ' ')}: {row[name]}" for name in names]
    return " · ".join([f"method: {row['method']}", f"selection: {row['selection']}", *given])


def _overview_row(number: int, result: Result) -> str:
    row = result.row
    if row["status"] == "ok":
        values = "".join(
            f"<td>{row[name]:.3g}<small>{_interval(row, name)}</small></td>"
            for name in ("r_over_s", "gamma_over_s")
        )
    else:
        values = f'<td colspan="2">{STATUS_WORDS.get(row["status"], row["status"])}</td>'
    link = f'<a href="#result-{number}">{_text(result.title)}</a>'
    return f"<tr><td>{number}</td><td>{link}</td>{values}</tr>\n"


def _interval(row: dict[str, Any], name: str) -> str:
    low, high = row[f"{name}_low"], row[f"{name}_high"]
    return f"{low or 0:.2g} to {'∞' if high is None else format(high, '.2g')}"


def _map(points: list[tuple[int, float, float, bool]]) -> str:
    if not points:
        return ""
    numbers, X, Y, fitted = map(np.array, zip(*points, strict=True))
    x_high, y_high = max(1e6, 10 * X.max()), max(5e4, 5 * Y.max())
    with mpl.rc_context(_style.settings()):
        figure, ax = plt.subplots(figsize=(6.4, 5.4))
        plots.draw_map(ax, x_range=(0.1, x_high), y_range=(0.1, y_high))
        if min(X.min(), Y.min()) < 0.15:
            _extend_through_zero(ax)
        for chosen, style, label in ((fitted, "oC1", "fitted"), (~fitted, "kx", "no fit")):
            if chosen.any():
                ax.plot(X[chosen], Y[chosen], style, label=label)
        if len(points) <= _MOST_NUMBERED:
            for number, x, y in zip(numbers, X, Y, strict=True):
                ax.annotate(str(number), (x, y), xytext=(4, 3), textcoords="offset points")
        ax.legend(loc="lower right")
        image = _image(figure, "All recordings as points on the moment-ratio map.")
    return (
        f"<figure>{image}<figcaption>Each recording's moment ratios. The model cannot reach the "
        "grey area. In the table, the small numbers are 95% intervals.</figcaption></figure>"
    )


def _extend_through_zero(ax: Any) -> None:
    """Make room for regular spike trains, whose X and Y go down to −5."""
    x_high, y_high = ax.get_xlim()[1], ax.get_ylim()[1]
    for axis, high in (("x", x_high), ("y", y_high)):
        getattr(ax, f"set_{axis}scale")("symlog", linthresh=0.1, linscale=0.1)
        ticks = [-5, 0, *(10.0 ** np.arange(1, np.log10(high), 2))]
        ax.set(**{f"{axis}lim": (-10, high), f"{axis}ticks": ticks})
        labels = ["−5", "0", *(f"$10^{{{np.log10(tick):.0f}}}$" for tick in ticks[2:])]
        ax.set(**{f"{axis}ticklabels": labels})
    ax.minorticks_off()
    X = np.union1d(np.linspace(0, 0.1, 10), np.geomspace(0.1, x_high, 300))
    top = np.minimum(upper_boundary(X), y_high)
    ax.fill_between(X, lower_boundary(X), top, color="white", linewidth=0, zorder=-1)
    ax.set_facecolor("0.92")


def _image(figure: Figure, alt: str) -> str:
    drawn, packed = io.BytesIO(), io.BytesIO()
    try:
        figure.savefig(drawn, format="tiff", dpi=130, facecolor="white")
    finally:
        plt.close(figure)
    with Image.open(drawn) as picture:  # a palette makes the page a third of the size
        picture.convert("RGB").quantize().save(packed, "png")
    data = base64.b64encode(packed.getvalue()).decode()
    width = round(100 * figure.get_figwidth())
    return f'<img alt="{alt}" width="{width}" src="data:image/png;base64,{data}">'
