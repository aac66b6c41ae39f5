"""What a user says that a call gave. Unlike a simulator, a user can be asked to say it again."""

import math
from typing import Any

from sdfl_dist.errors import InputError
from sdfl_dist.simulators.calls import Outcome
from sdfl_dist.simulators.function import read_exception, read_for
from sdfl_dist.simulators.outputs import LACKING, NO_NUMBER, NO_NUMBERS, Needs


def read_reply(needs: Needs, value: Any, subject: str, failed: str = "None") -> Outcome:
    if isinstance(value, BaseException):
        return read_exception(value, value.__traceback__)
    value = math.nan if type(value).__name__ == "NAType" else value  # pandas.NA
    if (failure := (outcome := read_for(needs, value)).failure) is None:
        return outcome
    if failure.is_bug or failure.reason.startswith((LACKING, NO_NUMBERS)):
        why = f"{failure.reason}. {failure.detail}"
        if failure.reason == NO_NUMBER:
            why = 'is no number. Give one, or several by name, such as {"cost": 310, "wait": 4.5}.'
        raise InputError(f"{subject} {why} If the call has failed, tell {failed}.")
    if value is None:  # and not for want of a return statement
        return outcome._replace(failure=failure._replace(detail=""))
    return outcome
