def height(x):
    return (x[0] - 1) ** 2 + 3 * (x[1] - 0.5) ** 2
