"""The user's script. It names no cluster, and prints its result as `sdfl-dist run --json` does."""

import json
import sys

from model import cost

from sdfl_dist import minimize

workers = int(sys.argv[1]) if sys.argv[1:] else None
result = minimize(cost, [3.0, -2.0], budget=400, rng=1, run_dir="script.run", workers=workers)
fields = {name: result[name] for name in ("fun", "interval", "nfev", "nfail", "nrerun")}
print(json.dumps(fields | {"x": result.x.tolist()}))
