"""Score a solver against the recorded peers at equal simulator budgets.

    python -m benchmarks.scoreboard                      # sdfl_dist.minimize at its defaults
    python -m benchmarks.scoreboard --suite tuning small --runs 5
    python -m benchmarks.scoreboard --only inventory --solver noisyopt

A run's gap is (f(x) - f*) / (f(x0) - f*), kept between the problem's floor and 1. The tables show
geometric means in percent; lower is better. Scoring needs numpy, scipy and simoptlib; --peers also
needs cma, noisyopt and Py-BOBYQA.
"""

from __future__ import annotations

import argparse

from . import suites
from .recording import record_peers
from .runs import product, resolve
from .scoring import score
from .tables import format_suite


def _parser() -> argparse.ArgumentParser:
    parser = argparse.ArgumentParser(
        prog="python -m benchmarks.scoreboard",
        description=__doc__,
        formatter_class=argparse.RawDescriptionHelpFormatter,
    )
    add = parser.add_argument
    add("--suite", nargs="+", choices=suites.SUITES, default=["main"], help="default: main")
    add("--runs", type=int, default=10, help="of our solver, per problem and regime (default: 10)")
    add("--first-seed", type=int, default=0, help="seed of the first run (default: 0)")
    add("--only", nargs="+", metavar="NAME", help="problems to run")
    add("--solver", default=product, help="a peer, or module:function(oracle, problem, seed) -> x")
    add("--peers", action="store_true", help="first run the peers and rewrite their records")
    add("--markdown", action="store_true", help="print the tables as Markdown")
    return parser


def main() -> None:
    parser = _parser()
    args = parser.parse_args()
    if args.runs < 1 or args.first_seed < 0:
        parser.error("--runs must be at least 1, and --first-seed at least 0")
    try:
        resolve(args.solver)
    except (ValueError, ImportError, AttributeError) as error:
        parser.error(f"--solver: {error}")
    chosen = {
        suite: [name for name in suites.load(suite) if not args.only or name in args.only]
        for suite in args.suite
    }
    if unknown := set(args.only or ()).difference(*chosen.values()):
        parser.error(f"no problem {', '.join(sorted(unknown))} in {', '.join(chosen)}")

    seeds = range(args.first_seed, args.first_seed + args.runs)
    for suite, names in chosen.items():
        if not names:
            continue
        if args.peers:
            record_peers(suite, names)
        tables = score(args.solver, suite, seeds, names)
        print(format_suite(suite, tables, args.markdown), end="\n\n", flush=True)


if __name__ == "__main__":
    main()
