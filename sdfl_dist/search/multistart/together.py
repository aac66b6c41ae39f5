"""Several searches' batches as one round."""

from collections.abc import Callable, Iterator, Sequence
from typing import NamedTuple

from sdfl_dist.problem.calls.requests import Request
from sdfl_dist.search.protocol import Batch, Heard
from sdfl_dist.utils.arrays import Floats

COMPARING, EXPLORING = "comparing", "exploring"


class Part(NamedTuple):
    """It counts its draws by itself."""

    owner: int | str  # a start's number, or one of the two words above
    batch: Batch
    whole: Callable[[Floats], Floats] = lambda point: point  # puts back what it holds fixed


class Draws:
    """Gives each part draws that no other has had, and counts the calls."""

    def __init__(self, spent: int = 0, next_draw: int = 0) -> None:
        self.spent, self.next_draw = spent, next_draw

    def together(self, parts: Sequence[Part], calls_left: int) -> Batch:
        requests, plans, total = list[Request](), [], self.spent + calls_left
        for owner, (own, _, plan), whole in parts:
            shift = self.next_draw - min(first for _, first, _ in own)
            requests += [Request(whole(x), first + shift, count) for x, first, count in own]
            self.next_draw = shift + max(first + count for _, first, count in own)
            plans.append({"owner": owner, "requests": len(own), "plan": plan})
        self.spent += sum(request.count for request in requests)
        return Batch(requests, plan={"parts": plans, "total": total})


def parts_of(rounds: Sequence[Heard]) -> Iterator[tuple[int | str, Heard]]:
    for plan, values, is_whole in rounds:
        done = 0
        for part in plan["parts"]:
            first, done = done, done + part["requests"]
            own = values[first:done]
            yield part["owner"], Heard(part["plan"], own, is_whole)
