"""The peers. Each yields a budget and the points that it recommends with that many calls."""

from __future__ import annotations

import itertools
import warnings
from collections.abc import Callable, Iterator, Sequence
from functools import partial

import numpy as np

from benchmarks.problems.tradeoffs.hypervolume import best_few, non_dominated
from benchmarks.problems.tradeoffs.problems import POINTS, Problem

Answers = Iterator[tuple[int, Sequence[np.ndarray]]]
Peer = Callable[[Problem, Sequence[int], int], Answers]

PEERS = ("nsga2", "tpe", "botorch", "loop")
POPULATIONS = {1: (16, 50), 4: (16,), 10: ()}  # of NSGA-II, by the replications in a trial
BOTORCH_BUDGET, FIRST_BATCH, BATCH = 200, 40, 16
MARGIN = 1.28  # posterior standard deviations, for a 90% chance that a limit holds


def _seeds(seed: int, count: int, common: bool) -> Iterator[list[int]]:
    """For one point after another: the same seeds each time, or fresh ones."""
    rng = np.random.default_rng(seed)
    fresh = (rng.integers(1, 2**31, count).tolist() for _ in itertools.count())
    return itertools.repeat(next(fresh)) if common else fresh


def _observe(problem: Problem, x: np.ndarray, seeds: Sequence[int]) -> np.ndarray:
    """The mean losses, and then the mean excesses."""
    calls = (problem.simulate(x, seed) for seed in seeds)
    return np.mean([[*problem.losses(each), *problem.excesses(each)] for each in calls], axis=0)


def _recommend(problem: Problem, xs: np.ndarray, values: np.ndarray) -> np.ndarray:
    losses, excesses = np.hsplit(values, [len(problem.objectives)])
    feasible = np.all(excesses <= 0, axis=1)
    return xs[feasible][best_few(losses[feasible])]


def optuna_study(
    problem: Problem,
    budgets: Sequence[int],
    seed: int,
    *,
    replications: int,
    common: bool,
    population: int | None = None,
) -> Answers:
    """NSGA-II, or TPE if there is no `population`. Neither looks at the budget, so one run does."""
    import optuna

    optuna.logging.set_verbosity(optuna.logging.ERROR)
    warnings.simplefilter("ignore", optuna.exceptions.ExperimentalWarning)
    if population:
        sampler = optuna.samplers.NSGAIISampler(population_size=population, seed=seed)
    else:
        sampler = optuna.samplers.TPESampler(multivariate=True, seed=seed)
    count = len(problem.objectives)
    study = optuna.create_study(directions=["minimize"] * count, sampler=sampler)
    space = {
        f"x{i}": optuna.distributions.IntDistribution(int(low), int(high))
        if i in problem.whole
        else optuna.distributions.FloatDistribution(low, high)
        for i, (low, high) in enumerate(problem.bounds.tolist())
    }
    study.enqueue_trial(dict(zip(space, problem.x0.tolist(), strict=True)))
    seeds, xs, values = _seeds(seed, replications, common), [], []
    for budget in sorted(budgets):
        while len(xs) < budget // replications:
            trial = study.ask(space)
            xs.append(np.array([trial.params[name] for name in space], float))
            values.append(_observe(problem, xs[-1], next(seeds)))
            for name, excess in zip(problem.limits, values[-1][count:], strict=True):
                trial.set_constraint(name, excess)
            study.tell(trial, values[-1][:count].tolist())
        yield budget, _recommend(problem, np.array(xs), np.array(values))


def botorch_qlognehvi(
    problem: Problem, budgets: Sequence[int], seed: int, *, common: bool
) -> Answers:
    """A Gaussian process for each output, which also picks the answer among the points called."""
    if BOTORCH_BUDGET not in budgets:
        return
    import torch
    from botorch.acquisition.multi_objective import logei, objective
    from botorch.fit import fit_gpytorch_mll
    from botorch.models import SingleTaskGP
    from botorch.optim import optimize_acqf
    from botorch.sampling import SobolQMCNormalSampler
    from botorch.utils.multi_objective.hypervolume import infer_reference_point
    from gpytorch.mlls import ExactMarginalLogLikelihood

    torch.set_num_threads(1)
    torch.manual_seed(seed)
    (low, high), size, count = problem.bounds.T, len(problem.x0), len(problem.objectives)
    seeds = _seeds(seed, 1, common)

    def points(units: torch.Tensor) -> np.ndarray:
        xs = low + (high - low) * units.numpy()
        return np.where(problem.integrality, xs.round(), xs)

    first = torch.quasirandom.SobolEngine(size, scramble=True, seed=seed).draw(FIRST_BATCH - 1)
    xs = np.vstack([problem.x0, points(first.double())])
    values = np.array([_observe(problem, x, next(seeds)) for x in xs])
    # BoTorch maximises, and its smoothing of the volume and of the limits expects units near 1.
    scale = -values.std(axis=0)
    while True:
        units = torch.tensor((xs - low) / (high - low))
        model = SingleTaskGP(units, torch.tensor(values / scale))
        fit_gpytorch_mll(ExactMarginalLogLikelihood(model.likelihood, model))
        with torch.no_grad():
            posterior = model.posterior(units)
            believed = posterior.mean.numpy() * scale
            believed[:, count:] -= (MARGIN * posterior.variance.sqrt().numpy() * scale)[:, count:]
        if len(xs) >= BOTORCH_BUDGET:
            break
        feasible = believed[np.all(believed[:, count:] <= 0, axis=1)]
        front = torch.tensor((feasible if len(feasible) else believed) / scale)[:, :count]
        acquisition = logei.qLogNoisyExpectedHypervolumeImprovement(
            model,
            infer_reference_point(front[non_dominated(-front.numpy())]),
            units,
            sampler=SobolQMCNormalSampler(torch.Size([16])),
            objective=objective.IdentityMCMultiOutputObjective(list(range(count))),
            constraints=[lambda y, i=i: -y[..., i] for i in range(count, len(scale))] or None,
            prune_baseline=True,
        )
        batch, _ = optimize_acqf(
            acquisition,
            torch.tensor([[0.0] * size, [1.0] * size]).double(),
            q=min(BATCH, BOTORCH_BUDGET - len(xs)),
            num_restarts=4,
            raw_samples=128,
            options={"maxiter": 15},
            sequential=True,
            retry_on_optimization_warning=False,
        )
        new = points(batch.detach())
        xs = np.vstack([xs, new])
        values = np.vstack([values, [_observe(problem, x, next(seeds)) for x in new]])
    yield BOTORCH_BUDGET, _recommend(problem, xs, believed)


def loop(problem: Problem, budgets: Sequence[int], seed: int) -> Answers:
    """Seven equal runs of `minimize`: the ends, then the last objective under limits on the rest.

    A run under limits starts from the answer so far that is nearest to them.
    """
    from sdfl_dist import minimize

    terms = [f"{sign} * {n}" for sign, n in zip(problem.signs, problem.objectives, strict=True)]
    shares = np.arange(1, 6)[:, None] / 6
    if len(terms) == 3:
        shares = np.array(list(itertools.product((1 / 3, 2 / 3), repeat=2)))

    def run(x0: np.ndarray, objective: str, limits: list[str], calls: int) -> tuple:
        found = minimize(
            problem.simulate,
            x0,
            objective=objective,
            constraints=[*problem.constraints, *limits],
            confirm=False,
            bounds=problem.bounds,
            integrality=problem.integrality,
            budget=calls,
            rng=int(rng.integers(2**31)),
            workers=0,
            progress=False,
        )
        return found.x, problem.losses({name: each.mean for name, each in found.outputs.items()})

    for budget in budgets:
        rng = np.random.default_rng(seed)
        answers = [run(problem.x0, term, [], budget // POINTS) for term in terms]
        ends = np.array([losses[:-1] for _, losses in answers])
        spans = np.ptp(ends, axis=0)
        for caps in ends.min(axis=0) + shares * spans:
            distances = [np.linalg.norm((losses[:-1] - caps) / spans) for _, losses in answers]
            limits = [f"{term} <= {cap}" for term, cap in zip(terms, caps, strict=False)]
            answers.append(
                run(answers[np.argmin(distances)][0], terms[-1], limits, budget // POINTS)
            )
        yield budget, [x for x, _ in answers]


def settings(problem: Problem) -> dict[str, Peer]:
    """By a label that starts with the peer's name. Common seeds are tried where they pair."""
    found: dict[str, Peer] = {"loop": loop}
    for common in (False, True) if problem.paired else (False,):
        seeds = "common" if common else "fresh"
        found[f"botorch {seeds}"] = partial(botorch_qlognehvi, common=common)
        for count, sizes in POPULATIONS.items():
            study = partial(optuna_study, replications=count, common=common)
            found[f"tpe {count} {seeds}"] = study
            for size in sizes:
                found[f"nsga2 of {size}, {count} {seeds}"] = partial(study, population=size)
    return found
