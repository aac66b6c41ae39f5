"""A simulator in a module beside the script. Tests pace it through files in each host's /tmp."""

import os
import time


def cost(x, rng):
    from parts.bowl import height  # only a call shows that this package is needed

    while os.path.exists("/tmp/hold"):
        open("/tmp/held", "w").close()
        time.sleep(0.1)
    if os.path.exists("/tmp/slow"):
        time.sleep(0.5)
    with open("/tmp/calls", "a") as calls:
        calls.write("call\n")
    return height(x) + rng.normal() * (1 + abs(x[0]))
