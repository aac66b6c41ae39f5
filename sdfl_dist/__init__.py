"""Find the parameters that give a noisy simulator its best expected output."""

from importlib import import_module
from typing import TYPE_CHECKING, Any

from sdfl_dist.errors import (
    ClusterError,
    InputError,
    RunFolderError,
    SdflError,
    SdflWarning,
    SimulatorError,
)

if TYPE_CHECKING:
    from sdfl_dist.api.calibrate import calibrate
    from sdfl_dist.api.estimate import estimate, select
    from sdfl_dist.api.load import load
    from sdfl_dist.api.optimize import maximize, minimize
    from sdfl_dist.api.scipy_adapter import scipy_method
    from sdfl_dist.api.study import Study
    from sdfl_dist.api.tradeoff import tradeoff
    from sdfl_dist.report import plot
    from sdfl_dist.results.designs.estimates import Estimates
    from sdfl_dist.results.designs.selection import Selection
    from sdfl_dist.results.result import Result
    from sdfl_dist.results.tradeoff import Tradeoff
    from sdfl_dist.runners import shutdown
    from sdfl_dist.search.methods import Adaptive, Paper
    from sdfl_dist.simulators.external.command import Command

__all__ = [
    "Adaptive",
    "ClusterError",
    "Command",
    "Estimates",
    "InputError",
    "Paper",
    "Result",
    "RunFolderError",
    "SdflError",
    "SdflWarning",
    "Selection",
    "SimulatorError",
    "Study",
    "Tradeoff",
    "calibrate",
    "estimate",
    "load",
    "maximize",
    "minimize",
    "plot",
    "scipy_method",
    "select",
    "shutdown",
    "tradeoff",
]

# Loaded on first use: every worker imports this package, and none should wait for SciPy.
_HOMES = {
    "Adaptive": "search.methods",
    "Command": "simulators.external.command",
    "Estimates": "results.designs.estimates",
    "Paper": "search.methods",
    "Result": "results.result",
    "Selection": "results.designs.selection",
    "Study": "api.study",
    "Tradeoff": "results.tradeoff",
    "calibrate": "api.calibrate",
    "estimate": "api.estimate",
    "load": "api.load",
    "maximize": "api.optimize",
    "minimize": "api.optimize",
    "plot": "report",
    "scipy_method": "api.scipy_adapter",
    "select": "api.estimate",
    "shutdown": "runners",
    "tradeoff": "api.tradeoff",
}

if not TYPE_CHECKING:

    def __getattr__(name: str) -> Any:
        if name not in _HOMES:
            raise AttributeError(f"module {__name__!r} has no attribute {name!r}")
        return getattr(import_module(f"{__name__}.{_HOMES[name]}"), name)


def __dir__() -> list[str]:
    return __all__
