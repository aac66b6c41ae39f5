"""Messages put for those who never see Python's arguments: in the report, and in a terminal."""

import re

# Whole phrases, since a variable may itself be named x or x0.
OF_RESULTS = {
    "x is better than x0": "The answer is better than the start",
    "x need not improve on x0": "The answer need not improve on the start",
    "x meets the constraint": "The answer meets the constraint",
    "whether x meets": "whether the answer meets",
    "expects x to meet": "expects the answer to meet",
    "seeds x violates": "seeds the answer violates",
    "x is the nearest one": "the answer is the nearest one",
    "x is x0": "the answer is the start",
    "x is worse, so keep x0": "the answer is worse, so keep the start",
    "improvement over x0": "improvement over the start",
    "however far x went": "however far the variables went",
    "so fun is provisional": "so the value is provisional",
    "calls at x were": "calls at the answer were",
    "from its `seed` or `rng` parameter": "from the seed that it is given",
    "same call again": "same command again",
}
OF_COMMANDS = {
    "With a run_dir, the same call then": "The same command then",
    "a new run_dir": "a new --run-dir",
    "another run_dir": "another --run-dir",
    "a run_dir of its own": "a --run-dir of its own",
    "the run in run_dir": "the run",
    "the run_dir of a run": "the folder of a run",
    "sdfl_dist.load()": "`sdfl-dist report`",
    "This call changes": "The study changes",
    "the seed, rng,": "the seed",
    "x0 of ": "the start of ",
    "workers=0": "--workers 0",
    "workers=1": "--workers 1",
    'pass address="auto"': "pass --address auto",
    "With batch=": "With --batch ",
    "such as batch=": "such as --batch ",
    "lookahead=True": "--lookahead",
    "give the variables' names with names=[...]": "name a variable so",
}


def for_readers(message: str) -> str:
    return _replace(OF_RESULTS, message)


def for_command_line(message: str) -> str:
    return _replace(OF_RESULTS | OF_COMMANDS, message)


def _replace(phrases: dict[str, str], message: str) -> str:
    return re.sub(
        r"(?<!\w)(?:" + "|".join(map(re.escape, phrases)) + r")(?!(?<=\d)\.?\d)",
        lambda match: phrases[match[0]],
        message,
    )
