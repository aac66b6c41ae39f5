"""Several searches' batches as one round."""

from collections.abc import Callable, Sequence
from typing import Any, NamedTuple

from sdfl_dist.search.protocol import Asking, Batch, Request
from sdfl_dist.utils.arrays import Floats


class Part(NamedTuple):
    """It counts its draws by itself."""

    asking: Asking[None]
    whole: Callable[[Floats], Floats] = lambda point: point  # puts back what it holds fixed


class Draws:
    """Gives each part draws that no other has had, and counts the calls."""

    def __init__(self, spent: int = 0, next_draw: int = 0) -> None:
        self.spent, self.next_draw = spent, next_draw

    def together(self, parts: Sequence[Part]) -> Asking[None]:
        answers: list[Any] = [None] * len(parts)
        while True:
            requests, draw, spans = list[Request](), self.next_draw, list[slice | None]()
            for (asking, whole), answer in zip(parts, answers, strict=True):
                try:
                    own = asking.send(answer).requests
                except StopIteration:
                    spans.append(None)
                    continue
                shift = draw - min(first for _, first, _ in own)
                spans.append(slice(len(requests), len(requests) + len(own)))
                requests += [Request(whole(x), first + shift, count) for x, first, count in own]
                draw = shift + max(first + count for _, first, count in own)
            if not requests:
                return
            outputs = yield Batch(requests)
            self.next_draw, self.spent = draw, self.spent + sum(each.count for each in requests)
            answers = [span and outputs[span] for span in spans]
