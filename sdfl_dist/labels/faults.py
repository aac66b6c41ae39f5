"""What is wrong with a table, in words that suit both a data file and a program's output."""

from sdfl_dist.utils.text import printable


class Fault(Exception):
    def __init__(self, reason: str, words: str, line: int = 0, is_bug: bool = False) -> None:
        super().__init__(words)
        self.reason, self.line, self.is_bug = reason, line, is_bug

    def told(self, source: str) -> str:
        return printable(f"{source}{f', line {self.line}' if self.line else ''}: {self}")


def shown(text: str) -> str:
    return repr(text if len(text) <= 80 else f"{text[:80]}...")
