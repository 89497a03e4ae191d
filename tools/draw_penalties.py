"""Draws the figure of docs/how-the-methods-work.md from the methods' own penalty terms."""

from pathlib import Path

import numpy as np
from matplotlib.figure import Figure

from alm_bench import AugmentedLagrangian
from alm_bench.experiment.planning.solvers import find_method

FIGURE = Path(__file__).resolve().parent.parent / "docs" / "figures" / "penalties.png"
INEQUALITIES: dict[str, dict[str, float]] = {
    "phr": {},
    "exponential": {},
    "modified-barrier": {},
    "hyperbolic": {"tau": 0.2},
}
MU, RHO = 1.0, 2.0


def main() -> None:
    figure, g = Figure(figsize=(10, 4.6), layout="constrained"), np.linspace(-1.5, 1.0, 501)
    terms, slopes = figure.subplots(2, len(INEQUALITIES) + 1, sharex=True, sharey="row")
    for k, (name, params) in enumerate(INEQUALITIES.items()):
        method = find_method(name).kind()(**params)
        assert isinstance(method, AugmentedLagrangian)
        value, slope, _ = method.penalty(g, np.full(g.size, MU), RHO)
        terms[k].plot(g, np.asarray(value) - np.asarray(value)[np.abs(g).argmin()])
        slopes[k].plot(g, slope)
        terms[k].set_title(name)
        slopes[k].set_xlabel("g")
        for axes in terms[k], slopes[k]:
            axes.axvspan(0, 1, color="0.92", zorder=0)
    terms[-1].plot(g, MU * g + RHO / 2 * g**2, color="C1", label="phr")
    terms[-1].plot(g, MU * g + RHO * np.abs(g), color="C2", linestyle="--", label="sharp")
    slopes[-1].plot(g, MU + RHO * g, color="C1")
    slopes[-1].plot(g, np.where(np.abs(g) < 0.01, np.nan, MU + RHO * np.sign(g)), color="C2", linestyle="--")
    terms[-1].set_title("for an equality")
    terms[-1].legend()
    slopes[-1].set_xlabel("h")
    terms[0].set(ylabel="penalty term", ylim=(-1, 3), xlim=(-1.5, 1))
    slopes[0].set(ylabel="its slope", ylim=(-2, 5))
    for axes in (*terms, *slopes):
        axes.axhline(0, color="0.6", linewidth=0.5)
    figure.savefig(FIGURE, dpi=110, metadata={"Software": None})


if __name__ == "__main__":
    main()
