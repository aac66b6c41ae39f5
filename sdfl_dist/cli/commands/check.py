"""`sdfl-dist check`."""

import math
from argparse import Namespace
from bisect import bisect
from itertools import islice
from typing import Any

import numpy as np
from scipy.special import stdtrit

from sdfl_dist.cli.checking import designs as check_designs
from sdfl_dist.cli.checking import trial_calls, trial_choices
from sdfl_dist.cli.exits import Exit
from sdfl_dist.cli.study.executor import executor_of
from sdfl_dist.cli.study.reading import read_study, simulator_and_run
from sdfl_dist.cli.terminal import as_json, reserved_output
from sdfl_dist.driver.context import Settings
from sdfl_dist.problem.calls.budget import default_budget
from sdfl_dist.problem.calls.final_calls import FinalCalls
from sdfl_dist.problem.variables import Problem
from sdfl_dist.results.findings.chances import ChanceLimits
from sdfl_dist.results.printing.text import labelled, laid_out, under, verdict_text
from sdfl_dist.results.running.seed_check import NO_NOISE, SeedCheck
from sdfl_dist.results.statistics.experience import Experience
from sdfl_dist.results.statistics.intervals import summarise, with_interval
from sdfl_dist.results.statistics.measurement import Measurement
from sdfl_dist.runners import open_runner
from sdfl_dist.simulators.protocol import Simulator
from sdfl_dist.utils.arrays import Floats
from sdfl_dist.utils.durations import spoken
from sdfl_dist.utils.text import VALUE, counted, printable, short
from sdfl_dist.watching.forecast import TOO_IDLE, Forecast, Job
from sdfl_dist.watching.progress import announcer, open_progress

NO_FOLDER = {"run_dir": None}  # it records nothing
CONFIDENCE = 0.975  # that the two points' values rise and fall together
FEW_OUTPUTS, MOST_OUTPUTS = 4, 100  # that are shown of a calibration, and otherwise

Findings = dict[str, Any]


def main(flags: Namespace) -> Exit:
    with reserved_output() as output, executor_of(study := read_study(flags)) as executor:
        simulator, problem, settings = simulator_and_run(
            study.goal, study.arguments | executor | NO_FOLDER
        )
        if problem.designs:
            return check_designs.main(simulator, problem, settings, flags.json, output)
        with (
            open_runner(simulator, settings.placement, announcer(settings.progress)) as runner,
            open_progress(settings.progress, trial_calls.CALLS) as progress,
        ):
            tried = trial_calls.try_out(simulator, problem, settings.seeds, runner, progress)
            found = _findings(tried, tried.problem, simulator, settings)
            found["workers"] = runner.capacity
        found |= _forecast(found["workers"], tried.seconds, problem, settings)
        found["notes"] = [*settings.notes, *found["notes"]]
        if kept := simulator.failed_folders:
            found["notes"].append(f"The failed calls are kept in {kept}")
        print(as_json(found) if flags.json else _as_text(found, simulator), file=output)
    return Exit.DONE


def _findings(
    tried: trial_calls.Trial, problem: Problem, simulator: Simulator, settings: Settings
) -> Findings:
    goal, calls, seen, seed_check = problem.goal, tried.at_start, Experience(), SeedCheck()
    seen.watch([problem.x0, np.empty(0)], [calls, tried.nearby])
    seed_check.watch(each.of(goal.outputs) for each in (calls, tried.nearby))
    measure = Measurement(goal, seen)
    value = measure.objective(problem.x0, calls)
    noise = value.stderr * math.sqrt(calls.worked.sum())
    columns = dict(zip(calls.names, calls.table.T, strict=True))
    noisy = seed_check.saw_noise or tried.repeats is False
    saving, helps = _pairing(tried.pairs) if tried.repeats is not False else (None, False)
    lists, budget = problem.choices.items(), settings.confirm and settings.budget
    too_rare = ChanceLimits(goal, seen, settings.seeds).notes(budget) if budget else []
    if settings.budget:
        too_rare += FinalCalls(goal, settings.seeds.half, settings.confirm).notes(settings.budget)
    return {
        "calls": tried.counts.nfev,
        "failed": tried.counts.nfail,
        "value": value.mean,
        "interval": value.interval,
        "objectives": {
            own.text: measure.expression(own.expression, problem.x0, calls)._asdict()
            for own in goal.objectives
        },
        "seconds_per_call": float(tried.seconds.mean()),
        "longest_call": float(tried.seconds.max()),
        "noise": float(noise),
        "outputs": {
            name: output._asdict() | {"noise": _noise(columns[name])}
            for name, output in measure.outputs(calls).items()
        },
        "observations": goal.target and goal.target.observed.size,
        "constraints": [measure.verdict(each, problem.x0, calls) for each in goal.constraints],
        "noisy": bool(noisy),
        "seed_honoured": noisy and tried.repeats,
        "pairing_helps": helps,
        "variance_saved": saving,
        "fixed": problem.fixed | {n: own.plain[0] for n, own in lists if len(own.values) == 1},
        "choices": trial_choices.findings(problem, tried.choices),
        "notes": tried.counts.notes(problem.goal) + too_rare,
    }


def _noise(values: Floats) -> float:
    return float(summarise(values).stderr * np.sqrt(np.isfinite(values).sum()))


def _pairing(pairs: Any) -> tuple[float | None, bool | None]:
    """The share of a difference's variance that shared seeds remove, and if it is beyond chance."""
    if pairs.shape[1] < 4 or not np.ptp(pairs, axis=1).all():
        return None, None
    pairs = pairs / np.abs(pairs).max()
    saving = 1 - np.var(pairs[0] - pairs[1]) / np.var(pairs, axis=1).sum()
    degrees = pairs.shape[1] - 2
    t = stdtrit(degrees, CONFIDENCE)
    return float(saving), bool(np.corrcoef(pairs)[0, 1] > t / np.sqrt(t**2 + degrees))


def _forecast(workers: int, seconds: Floats, problem: Problem, settings: Settings) -> Findings:
    is_wide = settings.method.has_wide_rounds
    max_time = settings.max_time
    variables = problem.space.size
    lengths = np.maximum(seconds, 1e-6)
    per_call, calls = float(lengths.mean()), settings.budget or default_budget(variables)
    job = Job(
        calls,
        variables,
        workers,
        settings.batch,
        settings.overlap or 0,
        problem.starts,
        lengths.tolist(),
    )
    if max_time and not settings.budget:
        calls = max(int(workers * max_time / per_call), 1)

    def run_of(calls: int) -> Forecast:
        return (Job.forecast if is_wide else Job.forecast_of_paper)(job._replace(calls=calls))

    if max_time and run_of(calls).turns * per_call > max_time:
        fitting = bisect(range(1, calls), max_time / per_call, key=lambda n: run_of(n).turns)
        calls = max(fitting, 1)
    run = run_of(calls)
    is_idle = calls / run.turns < (1 - TOO_IDLE) * workers
    remedies = job._replace(calls=calls).remedies() if is_wide and is_idle else []
    found = [
        {each.name: each.value, "run_seconds": each.turns * per_call, "price": each.price}
        | ({} if each.gap_factor is None else {"gap_factor": each.gap_factor})
        for each in remedies
    ]
    return {
        "busy_workers": min(calls / run.turns, workers),
        "run_calls": calls,
        "run_seconds": min(run.turns * per_call, max_time or math.inf),
        "rounds": run.rounds,
        "batch": run.batch,
        "wider": next((each for each in found if "batch" in each), None),
        "overlaps": [each for each in found if "overlap" in each],
    }


def _of_run(found: Findings) -> list[tuple[str, str]]:
    workers, busy = found["workers"], found["busy_workers"]
    run = f"about {spoken(found['run_seconds'])} for {found['run_calls']:,} calls on "
    run += counted(workers, "worker")
    if busy < (1 - TOO_IDLE) * workers:
        run += f", of which about {busy:.0f} are busy at a time"
        if found["rounds"] is None:
            run += "; --lookahead uses more of them"
    rows = [("a run", run)]
    if found["rounds"]:
        rows += [("rounds", f"{found['rounds']:,}, of about {counted(found['batch'], 'call')}")]
    remedies = [
        f"--{name} {each[name]} would take about {spoken(each['run_seconds'])}, {each['price']}"
        for name, each in [("batch", found["wider"]), *(("overlap", k) for k in found["overlaps"])]
        if each
    ]
    return rows + under("idle workers", remedies)


def _as_text(found: Findings, simulator: Simulator) -> str:
    each, longest = spoken(found["seconds_per_call"]), spoken(found["longest_call"])
    fixed = ", ".join(
        f"{name}={short(value) if isinstance(value, float) else printable(repr(value))}"
        for name, value in found["fixed"].items()
    )
    rows = [("fixed", fixed)] if fixed else []
    rows += [*_of_value(found), ("time", f"{each} per call; the longest took {longest}")]
    if not found["objectives"]:
        noise = f"{found['noise']:.3g}, the standard deviation of one call at the start"
        rows.append(("noise", noise))
    if found["observations"]:
        rows.append(("data", f"{found['observations']:,} observations, each matched by an output"))
    rows += [
        *_of_outputs(found["outputs"], FEW_OUTPUTS if found["observations"] else MOST_OUTPUTS),
        *labelled("constraint", list(map(verdict_text, found["constraints"]))),
        *trial_choices.rows(found["choices"]),
        ("seed", _of_seed(found, simulator)),
        ("pairing", _of_pairing(found)),
        *_of_run(found),
        *(("note", note) for note in found["notes"]),
    ]
    worked = f"{found['calls'] - found['failed']} of {found['calls']} calls"
    return laid_out(f"The simulator runs, and its value was found in {worked}.", rows)


def _of_value(found: Findings) -> list[tuple[str, str]]:
    if lines := [
        f"{printable(name)} = {with_interval(own['mean'], own['interval'])} at the start"
        for name, own in found["objectives"].items()
    ]:
        return labelled("objective", lines)
    label = "misfit" if found["observations"] else "value"
    return [(label, f"{with_interval(found['value'], found['interval'])} at the start")]


def _of_outputs(outputs: dict[str, Findings], most: int) -> list[tuple[str, str]]:
    lines = [
        f"{printable(name)} = {with_interval(own['mean'], own['interval'])}, "
        f"noise {own['noise']:.3g}"
        for name, own in islice(outputs.items(), most)
    ]
    if len(outputs) > most:
        lines.append(f"and {len(outputs) - most:,} more, which --json has")
    return [] if list(outputs) == [VALUE] else labelled("output", lines)


def _of_seed(found: Findings, simulator: Simulator) -> str:
    remedy = "Draw all random numbers from the seed."
    if not simulator.takes_seed:
        remedy = "Pass it on: {seed} in a command or template, or a seed parameter in Python."
    if not (found["noisy"] or simulator.takes_seed or simulator.is_python):
        return f"probably ignored: all seeds gave the same value, and it gets no {{seed}}. {remedy}"
    if not found["noisy"]:
        return f"not known: all seeds gave the same value near the start. {NO_NOISE}"
    if found["seed_honoured"] is None:
        return "not known, since the repeated calls failed"
    if found["seed_honoured"]:
        return "honoured: the same seed gives the same value, and another seed another"
    return f"not honoured: one seed gave different values, so runs will not repeat. {remedy}"


def _of_pairing(found: Findings) -> str:
    if found["pairing_helps"] is None:
        return "not known: it takes noisy values at the start and at a point nearby"
    if found["pairing_helps"]:
        share = min(found["variance_saved"], 0.99)
        return f"helps: shared seeds remove about {share:.0%} of the variance of a comparison"
    return (
        "no clear help. The search works without it, but needs fewer calls if each source of "
        "randomness has a stream of its own, derived from the seed."
    )
