"""CMA-ES and Optuna as they are run on 16 workers. Each yields its calls and its answer so far."""

import math
import time
from collections.abc import Callable, Iterator

import numpy as np

from benchmarks.peers.scales import REACH, Steps, first_step
from benchmarks.problems.problem import Problem

WORKERS = 16
REPEATS = 8  # trials of each of Optuna's suggestions, on the same seeds

Evaluate = Callable[[list[np.ndarray], list[int]], list[float]]  # a call for each point and seed
Progress = Iterator[tuple[int, np.ndarray]]


def cma_es(problem: Problem, seed: int, evaluate: Evaluate) -> Progress:
    """As on the scoreboard, but with each generation rounded up so that it fills the workers."""
    import cma

    steps, size, dice = Steps(problem), problem.x0.size, np.random.default_rng(seed)
    population = 8 if 4 + int(3 * math.log(size)) <= 8 else 16
    grain = WORKERS // population
    count = grain * math.ceil(max(1, problem.budget // (300 * size + 200)) / grain)
    box = [list(steps.lower), list(steps.upper)]
    options = {"bounds": box, "seed": seed + 1, "verbose": -9, "popsize": population}
    strategy = cma.CMAEvolutionStrategy(np.zeros(size), 1.0, options)

    for calls in range(population * count, problem.budget + 1, population * count):
        seeds, zs = dice.integers(2**31, size=count).tolist(), strategy.ask()
        values = evaluate([steps.point(z) for z in zs for _ in seeds], seeds * population)
        strategy.tell(zs, np.reshape(values, (population, count)).mean(axis=1).tolist())
        yield calls, steps.point(strategy.result.xfavorite)


def optuna_box(problem: Problem) -> dict[str, tuple[float, float]]:
    reach = REACH * first_step(problem)
    lower = np.maximum(problem.lower, problem.x0 - reach)
    upper = np.minimum(problem.upper, problem.x0 + reach)
    return {str(i): (float(lower[i]), float(upper[i])) for i in range(problem.x0.size)}


def optuna_alone(problem: Problem, seed: int, evaluate: Evaluate) -> Progress:
    """The search that `ray_tune` runs, without Tune's own time."""
    import optuna

    optuna.logging.set_verbosity(optuna.logging.ERROR)
    study = optuna.create_study(sampler=optuna.samplers.TPESampler(seed=seed))
    box = optuna_box(problem)
    study.enqueue_trial(dict(zip(box, problem.x0.tolist(), strict=True)))
    seeds = [REPEATS * seed + index for index in range(REPEATS)]
    for calls in range(WORKERS, problem.budget + 1, WORKERS):
        for trial in [study.ask() for _ in range(WORKERS // REPEATS)]:
            x = np.array([trial.suggest_float(name, *sides) for name, sides in box.items()])
            study.tell(trial, float(np.mean(evaluate([x] * REPEATS, seeds))))
        yield calls, np.array([study.best_params[name] for name in box])


def ray_tune(
    problem: Problem, seed: int, call: Callable[[np.ndarray, int], float], calls: int, folder: str
) -> list[float]:
    """Tune with Optuna and repeated trials, on reused actors. Returns when each trial ended."""
    import optuna
    from ray import tune
    from ray.tune.search import Repeater
    from ray.tune.search.optuna import OptunaSearch
    from ray.tune.search.repeater import TRIAL_INDEX

    optuna.logging.set_verbosity(optuna.logging.ERROR)
    box = optuna_box(problem)

    def trial(config: dict) -> dict[str, float]:
        x = np.array([config[name] for name in box])
        return {"value": call(x, REPEATS * seed + config[TRIAL_INDEX])}

    first = dict(zip(box, problem.x0.tolist(), strict=True))
    space = {name: optuna.distributions.FloatDistribution(*sides) for name, sides in box.items()}
    search = OptunaSearch(space, "value", "min", points_to_evaluate=[first], seed=seed)
    ended: list[float] = []

    class Stopwatch(tune.Callback):
        def on_trial_complete(self, **_: object) -> None:
            ended.append(time.perf_counter())

    tune.Tuner(
        trial,
        tune_config=tune.TuneConfig(
            search_alg=Repeater(search, repeat=REPEATS), num_samples=calls, reuse_actors=True
        ),
        run_config=tune.RunConfig(storage_path=folder, verbose=0, callbacks=[Stopwatch()]),
    ).fit()
    return ended
