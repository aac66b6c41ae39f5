"""Algorithm 1 as published, on a quadratic with noise of a known variance."""

from sdfl_dist import Paper, minimize


def simulate(x, rng):
    return (x[0] - 3) ** 2 + (x[1] + 2) ** 2 + rng.normal(0, 0.1)


if __name__ == "__main__":
    method = Paper(theta=0.5, gamma=6, eta=0.5, c=1, eps_f=0.1, beta=0.95, variance=0.01)
    result = minimize(simulate, x0=[0, 0], step=1, method=method, budget=20_000, rng=1)
    print(result)
    for row in result.history:
        print(f"sweep {row['nit']}: {row['replications']} replications a point, x = {row['x']}")
