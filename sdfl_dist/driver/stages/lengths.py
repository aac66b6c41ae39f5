"""A goal such as `max(load)` cannot be searched until a call has shown how long that list is."""

from collections.abc import Callable

from sdfl_dist.driver.stage import Meanwhile, Proposal, Stage
from sdfl_dist.driver.stages.opening import Opening
from sdfl_dist.results.running.rounds import Round


class FindingLengths(Stage):
    """It makes the search's opening calls. The other stages are made once it is over."""

    def __init__(
        self, opening: Opening, adopt: Callable[[], None], later: Callable[[], list[Stage]]
    ) -> None:
        self._opening, self._adopt, self._later = opening, adopt, later

    def propose(self) -> Proposal | None:
        requests = self._opening.requests()
        return Proposal(requests) if requests else None

    def hear(self, rounds: list[Round], meanwhile: Meanwhile) -> None:
        try:
            self._opening.hear(rounds[0])
        finally:  # the next checkpoint has the outputs' names, so it must suit them
            self._adopt()

    def successors(self) -> list[Stage]:
        return self._later()
