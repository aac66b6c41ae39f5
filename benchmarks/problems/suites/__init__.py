"""The sets of problems. Each is a module whose `load()` returns its problems by name."""

from __future__ import annotations

import importlib

from benchmarks.problems.problem import Problem

REAL = ("real-tuning", "real-unseen")
CONSTRAINED = ("constrained-tuning", "constrained-unseen")
CALIBRATION = ("calibration-tuning", "calibration-unseen")
MULTIMODAL = ("multimodal-tuning", "multimodal-unseen")
RARE = ("rare-tuning", "rare-unseen")
# A name for both halves, which are also summed up.
HALVES = {
    "real": REAL,
    "rare": RARE,
    "constrained": CONSTRAINED,
    "calibration": CALIBRATION,
    "multimodal": MULTIMODAL,
}
SUITES = ("main", "tuning", "unseen", "small", *(half for both in HALVES.values() for half in both))


def load(suite: str) -> dict[str, Problem]:
    return importlib.import_module(f"{__name__}.{suite.replace('-', '_')}").load()
