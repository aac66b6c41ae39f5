"""Score a solver against the recorded peers at equal simulator budgets.

`python -m benchmarks.quality.scoreboard`, with flags such as:

    (none)               # sdfl_dist.minimize at its defaults
    --suite tuning small --runs 5
    --only inventory --solver noisyopt
    --suite real         # both halves, and then both as one
    --suite rare         # likewise
    --suite constrained  # likewise
    --suite calibration  # likewise, with sdfl_dist.calibrate
    --suite multimodal   # likewise, with choices and starts=4
    --suite real-tuning --peers cma-es pybads

A run's gap is (f(x) - f*) / (f(x0) - f*), kept between the problem's floor and 1. The tables show
geometric means in percent; lower is better. The simulators and the peers are in the `benchmarks`
extra; `real-tuning`, `constrained-unseen`, `calibration-unseen` and `multimodal-tuning` also need
ngspice's shared library (Debian: libngspice0).

With constraints, f is the true objective plus five times each multiplier times its violation. More
tables then show the answers that are truly feasible, to 1e-6 or to two standard errors of a Monte
Carlo truth, and how our verdicts compare with the truth.

In a calibration, f is the sum of ((mean output - target) / sigma)**2. More tables then show each
gap over the statistical limit, trace(P C) / budget / (f(x0) - f*). C is one call's covariance of
the weighted outputs at the best fit, and P projects on the weighted Jacobian's columns there.
"""

from __future__ import annotations

import argparse
from collections.abc import Sequence

from benchmarks.peers.one_objective import PEERS
from benchmarks.problems import suites
from benchmarks.problems.problem import REGIMES
from benchmarks.quality.scoreboard.feasibility import Tallies, tallies
from benchmarks.quality.scoreboard.recording import read_records, record_peers
from benchmarks.quality.scoreboard.runs import product, resolve
from benchmarks.quality.scoreboard.scoring import Table, gap_tables, joined, solve
from benchmarks.quality.scoreboard.tables import format_constraints, format_over_limit, format_suite


def _parser() -> argparse.ArgumentParser:
    parser = argparse.ArgumentParser(
        prog="python -m benchmarks.quality.scoreboard",
        description=__doc__,
        formatter_class=argparse.RawDescriptionHelpFormatter,
    )
    add = parser.add_argument
    names = [*suites.SUITES, *suites.HALVES]
    add("--suite", nargs="+", choices=names, default=["main"], help="default: main")
    add("--runs", type=int, default=10, help="of our solver, per problem and regime (default: 10)")
    add("--first-seed", type=int, default=0, help="seed of the first run (default: 0)")
    add("--only", nargs="+", metavar="NAME", help="problems to run")
    add("--solver", default=product, help="a peer, or module:function(oracle, problem, seed) -> x")
    add(
        "--peers",
        nargs="*",
        choices=PEERS,
        metavar="PEER",
        help="first run these peers, or all of the suite's, and rewrite their records",
    )
    add("--processes", type=int, help="runs at a time (default: one a core)")
    add("--markdown", action="store_true", help="print the tables as Markdown")
    return parser


def main() -> None:
    parser = _parser()
    args = parser.parse_args()
    if args.runs < 1 or args.first_seed < 0:
        parser.error("--runs must be at least 1, and --first-seed at least 0")
    if args.processes is not None and args.processes < 1:
        parser.error("--processes must be at least 1")
    try:
        resolve(args.solver)
    except (ValueError, ImportError, AttributeError) as error:
        parser.error(f"--solver: {error}")
    chosen = {
        suite: [name for name in suites.load(suite) if not args.only or name in args.only]
        for asked in args.suite
        for suite in suites.HALVES.get(asked, [asked])
    }
    if unknown := set(args.only or ()).difference(*chosen.values()):
        parser.error(f"no problem {', '.join(sorted(unknown))} in {', '.join(chosen)}")

    seeds = range(args.first_seed, args.first_seed + args.runs)
    tables: dict[str, dict[str, Table]] = {}
    counts: dict[str, Tallies] = {}
    for suite, names in chosen.items():
        if not names:
            continue
        if args.peers is not None:
            record_peers(suite, names, args.peers or PEERS, args.processes)
        answers = solve(args.solver, suite, seeds, names, processes=args.processes)
        tables[suite] = gap_tables(suite, answers)
        if suite in suites.CONSTRAINED:
            counts[suite] = tallies(suite, answers)
        _show([suite], tables, counts, args.markdown)
    for halves in suites.HALVES.values():
        if all(half in tables for half in halves):
            _show(halves, tables, counts, args.markdown)


def _show(
    shown: Sequence[str],
    tables: dict[str, dict[str, Table]],
    counts: dict[str, Tallies],
    markdown: bool,
) -> None:
    """Print one suite, or several as one."""
    gaps = joined([tables[s] for s in shown])
    parts = [format_suite(" + ".join(shown), gaps, markdown)]
    if shown[0] in suites.CALIBRATION:
        limits = {name: r["limit"] for s in shown for name, r in read_records(s).items()}
        parts += [format_over_limit(regime, t, limits, markdown) for regime, t in gaps.items()]
    if shown[0] in counts:
        both = {r: {n: t for s in shown for n, t in counts[s][r].items()} for r in REGIMES}
        parts.append(format_constraints(both, markdown))
    print(*parts, sep="\n\n", end="\n\n", flush=True)


if __name__ == "__main__":
    main()
