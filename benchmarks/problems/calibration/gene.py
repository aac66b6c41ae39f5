"""libRoadRunner: six rates of a gene that switches on and off, from its mRNA and its protein.

The rates span decades. The means fix only the sum of the switching rates and the product of
activation and transcription, so the best fits form a curved ridge, along which the noise changes.
"""

from __future__ import annotations

from benchmarks.problems.calibration import fit
from benchmarks.problems.calibration.reactions import Network
from benchmarks.problems.real import Variable

NETWORK = Network(
    molecules={"Off": 2, "On": 0, "Mrna": 0, "Protein": 0},
    reactions={
        "activation": ("Off", ["On"]),
        "silencing": ("On", ["Off"]),
        "transcription": ("On", ["On", "Mrna"]),
        "mrna_decay": ("Mrna", []),
        "translation": ("Mrna", ["Mrna", "Protein"]),
        "protein_decay": ("Protein", []),
    },
    observed=["Mrna", "Protein"],
    readings=20,
)

PROBLEM = fit(
    "gene",
    NETWORK.run,
    NETWORK.means,
    error=(0.5, 0.08),
    budget=400,
    activation=(0.4, Variable(0.1, 0.01, 10)),
    silencing=(0.7, Variable(1, 0.01, 10)),
    transcription=(6, Variable(3, 0.2, 20)),
    mrna_decay=(0.3, Variable(0.5, 0.05, 5)),
    translation=(0.8, Variable(1, 0.03, 3)),
    protein_decay=(0.15, Variable(0.05, 0.005, 1)),
)
