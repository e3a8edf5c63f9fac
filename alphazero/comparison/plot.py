"""The picture of a comparison: the learning curves, and under them the final differences."""

import io
import textwrap

import numpy as np
from matplotlib.axes import Axes
from matplotlib.figure import Figure

from alphazero.comparison.report import Report, VariantResult

_COLOURS = ("C0", "C1", "C2", "C3", "C4", "C5", "C6", "C8", "C9")  # Grey is too like the baseline.
_MARKERS = "os^D"


def _label(variant: VariantResult) -> str:
    return textwrap.fill(variant.name, 32).replace("$", r"\$")  # A $ would start a formula.


def _draw_curve(axes: Axes, variant: VariantResult, colour: str, marker: str) -> None:
    minutes = np.mean([[each.minutes for each in run.networks] for run in variant.runs], axis=0)
    elo = np.array([[each.elo for each in run.networks] for run in variant.runs])
    axes.fill_between(minutes, elo.min(axis=0), elo.max(axis=0), color=colour, alpha=0.15, lw=0)
    axes.plot(minutes, elo.mean(axis=0), color=colour, marker=marker, label=_label(variant))


def comparison_plot(report: Report) -> bytes:
    """A PNG file."""
    baseline, *others = report.variants
    heights = (4.5, 0.5 + 0.45 * len(others))
    figure = Figure((9, sum(heights) + 1), dpi=110, layout="constrained")
    curves, differences = figure.subplots(2, height_ratios=heights)
    _draw_curve(curves, baseline, "black", "o")
    for place, variant in enumerate(others):
        turn, index = divmod(place, len(_COLOURS))
        colour, marker = _COLOURS[index], _MARKERS[turn % len(_MARKERS)]
        _draw_curve(curves, variant, colour, marker)
        if found := variant.difference:
            margin = found.high - found.elo
            differences.errorbar(found.elo, place, xerr=margin, fmt=marker, color=colour, capsize=4)

    curves.set_title(f"Mean of {len(baseline.runs)} seeds, in a band from the worst to the best")
    curves.set(xlabel="training time (minutes on one core)", ylabel="Elo", xlim=(0, None))
    curves.grid(alpha=0.3)
    curves.legend(loc="upper left", bbox_to_anchor=(1, 1), frameon=False, fontsize="small")
    differences.axvline(0, color="black", linewidth=0.8)
    differences.set_yticks(range(len(others)), [_label(each) for each in others], size="small")
    differences.yaxis.tick_right()
    differences.set_ylim(len(others) - 0.5, -0.5)
    differences.set_xlabel("final Elo against the baseline, with 95% intervals")
    buffer = io.BytesIO()
    figure.savefig(buffer, format="png")
    return buffer.getvalue()
