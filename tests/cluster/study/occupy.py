"""occupy.py NAME ARGUMENTS: a run whose calls show in /tmp/busy while they last.

ARGUMENTS are more keywords for `minimize`, as JSON.
"""

import json
import os
import sys
import time
from pathlib import Path

from sdfl_dist import minimize


def cost(x, name, rng):
    busy = Path("/tmp/busy")
    busy.mkdir(exist_ok=True)
    mine = busy / f"{name}.{os.getpid()}"
    mine.touch()
    if os.path.exists("/tmp/slow"):
        time.sleep(0.3)
    seen = {"at_once": len(os.listdir(busy)), "gpus": os.environ.get("CUDA_VISIBLE_DEVICES")}
    with open(f"/tmp/{name}.jsonl", "a") as log:
        log.write(json.dumps(seen) + "\n")
    mine.unlink()
    return x @ x + rng.normal()


name, arguments = sys.argv[1], json.loads(sys.argv[2])
result = minimize(cost, [3.0, -2.0], args=(name,), budget=4000, rng=1, **arguments)
assert result.success and not result.nfail, result
