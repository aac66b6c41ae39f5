"""The calls in each round."""


def planned_rounds(calls: int, variables: int, batch: int | None) -> list[int]:
    size = batch or 16
    return [size] * (calls // size)


def gap_factor(calls: int, variables: int, batch: int) -> float:
    return max(1.0, float((batch / 16) ** 0.5))
