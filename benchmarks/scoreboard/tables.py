"""Scores as plain text or Markdown."""

from __future__ import annotations

from .scoring import (
    Table,
    arithmetic_means,
    behind_median,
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
    if markdown:
        rows.insert(1, ["---"] + ["---:"] * len(solvers))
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


def format_run_counts(table: Table) -> str:
    parts = []
    for solver in next(iter(table.values())):
        counts = [row[solver].size for row in table.values()]
        fewest, most = min(counts), max(counts)
        parts.append(f"{solver} {most}" if fewest == most else f"{solver} {fewest} to {most}")
    return "runs a problem: " + ", ".join(parts)


def format_suite(suite: str, tables: dict[str, Table], markdown: bool = False) -> str:
    heading = f"### Suite `{suite}`" if markdown else f"== {suite} =="
    body = [format_table(regime, table, markdown) for regime, table in tables.items()]
    summary = [
        format_run_counts(next(iter(tables.values()))),
        format_ratios(tables),
        format_ratios_to("cma-es", tables),
        format_losses(tables),
    ]
    return "\n\n".join([heading, *body, *summary])
