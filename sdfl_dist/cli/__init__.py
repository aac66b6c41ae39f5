"""The command line. A command's module is imported on use, so that `--help` is quick."""

import sys
from collections.abc import Sequence
from importlib import import_module

from sdfl_dist.cli.arguments import parse
from sdfl_dist.cli.exits import Exit, exit_for
from sdfl_dist.cli.terminal import plain_messages, say
from sdfl_dist.errors import SdflError


def main(words: Sequence[str] | None = None) -> int:
    arguments = parse(sys.argv[1:] if words is None else words)
    try:
        with plain_messages():
            return int(import_module(f"{__name__}.commands.{arguments.command}").main(arguments))
    except SdflError as error:
        say(f"sdfl-dist: error: {error}")
        return exit_for(error)
    except KeyboardInterrupt:
        say("sdfl-dist: interrupted.")
        return Exit.INTERRUPTED
