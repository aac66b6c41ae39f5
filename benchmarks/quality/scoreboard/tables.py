"""Scores as plain text or Markdown."""

from __future__ import annotations

from collections import Counter

import numpy as np

from benchmarks.quality.scoreboard.feasibility import STATUSES, Tallies, Tally
from benchmarks.quality.scoreboard.scoring import (
    OURS,
    Table,
    arithmetic_means,
    behind_median,
    geomean,
    geometric_means,
    ratios,
    ratios_to,
    typical_gaps,
)


def format_table(regime: str, table: Table, markdown: bool = False) -> str:
    """One regime's gaps, in percent."""
    lines = [
        *zip(table, typical_gaps(table), strict=True),
        ("GEOMETRIC MEAN", geometric_means(table)),
        ("ARITHMETIC MEAN", arithmetic_means(table)),
    ]
    solvers = list(next(iter(table.values())))
    rows = [[regime, *solvers]]
    rows += [[label, *(f"{100 * gap:.3f}" for gap in line)] for label, line in lines]
    return _grid(rows, markdown)


def _grid(rows: list[list[str]], markdown: bool) -> str:
    if markdown:
        rows = [rows[0], ["---"] + ["---:"] * (len(rows[0]) - 1), *rows[1:]]
        return "\n".join(f"| {' | '.join(row)} |" for row in rows)
    return "\n".join(f"{label:18}" + "".join(f"{c:>12}" for c in cells) for label, *cells in rows)


def format_ratios(tables: dict[str, Table]) -> str:
    parts = [
        "{} geometric {:.2f} arithmetic {:.2f} per-problem-best {:.2f}".format(regime, *ratios(t))
        for regime, t in tables.items()
    ]
    return "ours / best peer: " + "; ".join(parts)


def format_ratios_to(peer: str, tables: dict[str, Table]) -> str:
    parts = [
        "{} geometric {:.2f} arithmetic {:.2f}".format(regime, *ratios_to(peer, table))
        for regime, table in tables.items()
        if all(peer in row for row in table.values())
    ]
    return f"ours / {peer}: " + ("; ".join(parts) or "not recorded")


def format_losses(tables: dict[str, Table]) -> str:
    parts = []
    for regime, table in tables.items():
        losses = [f"{name} ({factor:.2f}x)" for name, factor in behind_median(table).items()]
        parts.append(f"{regime} {', '.join(losses) or 'none'}")
    return "behind the median peer: " + "; ".join(parts)


def format_worst_tenth(tables: dict[str, Table]) -> str:
    """Of each problem's runs."""
    parts = []
    for regime, table in tables.items():
        worst = [np.quantile(row[OURS], 0.9) for row in table.values()]
        parts.append(f"{regime} {100 * geomean(worst):.3g}%")
    return "the gap that our worst tenth of runs exceeds: " + "; ".join(parts)


def format_run_counts(table: Table) -> str:
    parts = []
    for solver in next(iter(table.values())):
        counts = [row[solver].size for row in table.values()]
        fewest, most = min(counts), max(counts)
        parts.append(f"{solver} {most}" if fewest == most else f"{solver} {fewest} to {most}")
    return "runs a problem: " + ", ".join(parts)


def format_feasible(regime: str, tallies: dict[str, Tally], markdown: bool = False) -> str:
    """One regime's truly feasible answers, in percent."""
    rows = [tally.feasible for tally in tallies.values()]
    solvers = [solver for solver in rows[0] if all(solver in row for row in rows)]
    shares = np.array([[np.mean(row[solver]) for solver in solvers] for row in rows])
    lines = [*zip(tallies, shares, strict=True), ("TRULY FEASIBLE", shares.mean(axis=0))]
    body = [[label, *(f"{share:.0%}" for share in line)] for label, line in lines]
    return _grid([[regime, *solvers], *body], markdown)


def format_verdicts(regime: str, tallies: dict[str, Tally]) -> str:
    counts = sum((tally.verdicts for tally in tallies.values()), Counter())
    if not (total := counts.total()):
        return f"{regime}: no verdicts on outputs"
    said = {status: counts[status, True] + counts[status, False] for status in STATUSES}
    shares = ", ".join(f"{status} {count / total:.0%}" for status, count in said.items())
    wrong = counts["met", False]
    return (
        f'{regime}: {total} verdicts on outputs, {shares}; "met" but truly violated: {wrong}, '
        f'{wrong / total:.1%} of all and {wrong / max(said["met"], 1):.1%} of the "met"'
    )


def format_constraints(tallies: Tallies, markdown: bool = False) -> str:
    feasible = [format_feasible(regime, t, markdown) for regime, t in tallies.items()]
    return "\n\n".join([*feasible, *(format_verdicts(regime, t) for regime, t in tallies.items())])


def format_over_limit(
    regime: str, table: Table, limits: dict[str, float], markdown: bool = False
) -> str:
    """One regime's statistical limits in percent, and each solver's gap as a multiple of them."""
    column = np.array([[limits[name]] for name in table])
    cells = np.hstack([column, typical_gaps(table) / column])
    lines = [*zip(table, cells, strict=True), ("GAP OVER LIMIT", list(map(geomean, cells.T)))]
    body = [
        [label, f"{100 * limit:.4f}", *(f"{factor:.1f}" for factor in factors)]
        for label, (limit, *factors) in lines
    ]
    return _grid([[regime, "limit, %", *next(iter(table.values()))], *body], markdown)


def format_suite(suite: str, tables: dict[str, Table], markdown: bool = False) -> str:
    heading = f"### Suite `{suite}`" if markdown else f"== {suite} =="
    body = [format_table(regime, table, markdown) for regime, table in tables.items()]
    restarted = all("ipop-cma-es" in row for table in tables.values() for row in table.values())
    summary = [
        format_run_counts(next(iter(tables.values()))),
        format_ratios(tables),
        format_ratios_to("ipop-cma-es" if restarted else "cma-es", tables),
        format_losses(tables),
        format_worst_tenth(tables),
    ]
    return "\n\n".join([heading, *body, *summary])
