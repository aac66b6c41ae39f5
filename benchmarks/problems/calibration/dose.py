"""libRoadRunner: eight rates of a drug's way through the body, from blood and urine samples.

The rates span decades, and the tissue and the two unobserved losses show only indirectly.
"""

from __future__ import annotations

from benchmarks.problems.calibration import fit
from benchmarks.problems.calibration.reactions import Network
from benchmarks.problems.real import Variable

NETWORK = Network(
    molecules={"Gut": 200, "Blood": 0, "Tissue": 0, "Metabolite": 0, "Urine": 0},
    reactions={
        "absorption": ("Gut", ["Blood"]),
        "passage": ("Gut", []),
        "uptake": ("Blood", ["Tissue"]),
        "release": ("Tissue", ["Blood"]),
        "conversion": ("Blood", ["Metabolite"]),
        "clearance": ("Blood", ["Urine"]),
        "excretion": ("Metabolite", ["Urine"]),
        "bile": ("Metabolite", []),
    },
    observed=["Blood", "Metabolite", "Urine"],
    readings=20,
)

PROBLEM = fit(
    "dose",
    NETWORK.run,
    NETWORK.means,
    error=(0.5, 0.03),
    budget=600,
    absorption=(0.6, Variable(0.2, 0.01, 5)),
    passage=(0.15, Variable(0.1, 0.001, 1)),
    uptake=(0.4, Variable(0.1, 0.01, 5)),
    release=(0.12, Variable(0.3, 0.01, 5)),
    conversion=(0.25, Variable(0.1, 0.005, 2)),
    clearance=(0.06, Variable(0.1, 0.001, 1)),
    excretion=(0.2, Variable(0.1, 0.005, 2)),
    bile=(0.05, Variable(0.1, 0.001, 1)),
)
