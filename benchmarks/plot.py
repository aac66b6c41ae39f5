"""Draw the gap against calls on the main suite: `python -m benchmarks.plot`."""

from pathlib import Path

from matplotlib.figure import Figure
from matplotlib.ticker import FuncFormatter

from .scoreboard.curves import SHARES, peer_curves
from .scoreboard.problem import REGIMES
from .scoreboard.scoring import geometric_means, score

SEEDS = range(3000, 3003)
FILE = Path(__file__).parent.parent / "docs" / "gap-against-calls.png"
TITLES = {"paired": "Paired seeds", "independent": "Independent noise"}

if __name__ == "__main__":
    ours = {share: score(seeds=SEEDS, share=share) for share in (*SHARES, 1)}
    figure = Figure(figsize=(9, 3.8), layout="constrained")
    panels = figure.subplots(1, 2, sharey=True)
    for panel, regime in zip(panels, REGIMES, strict=True):
        gaps = [geometric_means(tables[regime])[0] for tables in ours.values()]
        panel.loglog(list(ours), gaps, "o-", color="black", linewidth=2.5, label="sdfl-dist")
        for (peer, curve), marker in zip(peer_curves(regime).items(), "s^vD", strict=True):
            panel.loglog(list(curve), list(curve.values()), marker=marker, label=peer)
        panel.set_xticks(list(ours), [f"1/{1 / share:.0f}" for share in SHARES] + ["all"])
        panel.set_xticks([], minor=True)
        panel.yaxis.set_major_formatter(FuncFormatter(lambda gap, _: f"{100 * gap:g}%"))
        panel.set(title=TITLES[regime], xlabel="Simulator calls, as a share of each budget")
        panel.grid(alpha=0.3)
    panels[0].set_ylabel("Starting gap left (geometric mean)")
    figure.legend(*panels[0].get_legend_handles_labels(), loc="outside right center")
    figure.savefig(FILE, dpi=110)
