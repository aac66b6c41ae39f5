"""The surrogate's findings at an answer, as docs/development/formats.md specifies them."""

from typing import Any

import numpy as np

from sdfl_dist.problem.goals.target import Fit, ResidualCheck
from sdfl_dist.problem.profiles import Front, Profile, Prospect, RareLosses
from sdfl_dist.results.running.state import Finding, Findings
from sdfl_dist.utils.json_numbers import load_float, load_floats, save_float, save_floats

Saved = dict[str, Any]


def save_findings(findings: Findings) -> Saved:
    losses = findings.losses
    return {
        "constraints": [
            [save_float(slack), binds, holds, save_float(price)]
            for slack, binds, holds, price in findings.constraints
        ],
        "fit": findings.fit and _save_fit(findings.fit),
        "profiles": list(map(_save_profile, findings.profiles)),
        "prospect": findings.prospect and list(map(save_float, findings.prospect)),
        "optima": [[save_floats(x), save_float(gap)] for x, gap in findings.optima],
        "losses": losses and [losses.seeds, *map(save_float, losses[1:])],
        "safety_cost": save_float(findings.safety_cost),
        "front": findings.front and findings.front._asdict(),
    }


def load_findings(saved: Saved) -> Findings:
    return Findings(
        tuple(
            Finding(load_float(slack), binds, holds, load_float(price))
            for slack, binds, holds, price in saved["constraints"]
        ),
        saved["fit"] and _load_fit(saved["fit"]),
        tuple(map(_load_profile, saved["profiles"])),
        saved["prospect"] and Prospect(*map(load_float, saved["prospect"])),
        tuple((load_floats(x), load_float(gap)) for x, gap in saved["optima"]),
        saved["losses"] and RareLosses(saved["losses"][0], *map(load_float, saved["losses"][1:])),
        load_float(saved["safety_cost"]),
        Front(**saved["front"]) if saved.get("front") else None,
    )


def _save_profile(line: Profile) -> Saved:
    return {
        "values": save_floats(line.values),
        "changes": save_floats(line.changes),
        "errors": save_floats(line.errors),
        "allowed": line.allowed.tolist(),
        "matters": line.matters,
        "importance": save_float(line.importance),
        "step": [save_float(line.step), line.down, line.up],
        "largest": save_float(line.largest),
    }


def _load_profile(saved: Saved) -> Profile:
    values, changes, errors = (load_floats(saved[key]) for key in ("values", "changes", "errors"))
    allowed, (step, down, up) = np.array(saved["allowed"], bool), saved["step"]
    return Profile(
        values,
        changes,
        errors,
        allowed,
        saved["matters"],
        load_float(saved["importance"]),
        load_float(step),
        down,
        up,
        load_float(saved["largest"]),
    )


def _save_fit(fit: Fit) -> Saved:
    return {
        "interval": list(map(save_floats, fit.interval)),
        "covariance": list(map(save_floats, fit.covariance)),
        "sigma": save_floats(fit.sigma),
        "band": save_floats(fit.band),
        "undetermined": fit.undetermined,
        "unseen": fit.unseen,
        "samples": [fit.samples, fit.samples_are_whole],
        "shortfall": save_float(fit.shortfall),
        "residuals": fit.residuals._asdict(),
    }


def _load_fit(saved: Saved) -> Fit:
    interval, covariance = (
        np.array([*map(load_floats, saved[k])]) for k in ("interval", "covariance")
    )
    sigma, band = load_floats(saved["sigma"]), load_floats(saved["band"])
    fit = Fit(interval, covariance, sigma, band, saved["undetermined"], [], covariance[:0])
    if "unseen" not in saved:  # format 2
        return fit
    return fit._replace(
        unseen=saved["unseen"],
        samples=saved["samples"][0],
        samples_are_whole=saved["samples"][1],
        shortfall=load_float(saved["shortfall"]),
        residuals=ResidualCheck(**saved["residuals"]),
    )
