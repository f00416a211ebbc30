"""The look that all figures share."""

from typing import Any

# Okabe and Ito's colours, which colour-blind readers can tell apart. Yellow is too pale on white.
COLOURS = ["#0072B2", "#D55E00", "#009E73", "#CC79A7", "#E69F00", "#56B4E9", "#000000"]


def settings() -> dict[Any, Any]:
    """Matplotlib's parameters. The text stays legible when a phone halves the figure."""
    from matplotlib.rcsetup import cycler

    return {
        "axes.prop_cycle": cycler(color=COLOURS),
        "axes.spines.right": False,
        "axes.spines.top": False,
        "axes.titlelocation": "left",
        "axes.titlesize": "medium",
        "figure.constrained_layout.use": True,
        "figure.dpi": 110,
        "figure.facecolor": "white",
        "figure.figsize": (6.4, 4.0),
        "font.size": 12,
        "legend.fontsize": 11,
        "legend.frameon": False,
        "lines.markersize": 5,
        "savefig.facecolor": "white",
    }
