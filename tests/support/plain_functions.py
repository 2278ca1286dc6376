"""The test functions as plain loops, written from their standard definitions."""

from itertools import pairwise
from math import cos, e, exp, floor, pi, prod, sin, sqrt


def numbered(x):
    return enumerate(x, 1)


def squares(x):
    return sum(a * a for a in x)


def rastrigin(x):
    return 10 * len(x) + sum(a * a - 10 * cos(2 * pi * a) for a in x)


def ackley(x):
    ripple = sum(cos(2 * pi * a) for a in x) / len(x)
    return -20 * exp(-0.2 * sqrt(squares(x) / len(x))) - exp(ripple) + 20 + e


def weierstrass(x):
    def waves(a):
        return sum(0.5**k * cos(2 * pi * 3**k * (a + 0.5)) for k in range(21))

    return sum(map(waves, x)) - len(x) * waves(0)


def levy(x):
    w = [1 + (a - 1) / 4 for a in x]
    middle = sum((a - 1) ** 2 * (1 + 10 * sin(pi * a + 1) ** 2) for a in w[:-1])
    return sin(pi * w[0]) ** 2 + middle + (w[-1] - 1) ** 2 * (1 + sin(2 * pi * w[-1]) ** 2)


def montalvo_1(x):
    y = [1 + (a + 1) / 4 for a in x]
    middle = sum((a - 1) ** 2 * (1 + 10 * sin(pi * b) ** 2) for a, b in pairwise(y))
    return pi / len(x) * (10 * sin(pi * y[0]) ** 2 + middle + (y[-1] - 1) ** 2)


def montalvo_2(x):
    middle = sum((a - 1) ** 2 * (1 + sin(3 * pi * b) ** 2) for a, b in pairwise(x))
    last = (x[-1] - 1) ** 2 * (1 + sin(2 * pi * x[-1]) ** 2)
    return 0.1 * (sin(3 * pi * x[0]) ** 2 + middle + last)


def penalty(x, edge):
    return sum(100 * (abs(a) - edge) ** 4 for a in x if abs(a) > edge)


def schaffer_f6(x):
    radii = [a * a + b * b for a, b in pairwise(x)]
    return sum(0.5 + (sin(sqrt(q)) ** 2 - 0.5) / (1 + 0.001 * q) ** 2 for q in radii)


def perm(x):
    powers = range(1, len(x) + 1)
    return sum(sum((j + 10) * (a**k - 1 / j**k) for j, a in numbered(x)) ** 2 for k in powers)


def colville(x):
    a, b, c, d = x
    valleys = 100 * (a * a - b) ** 2 + (a - 1) ** 2 + (c - 1) ** 2 + 90 * (c * c - d) ** 2
    return valleys + 10.1 * ((b - 1) ** 2 + (d - 1) ** 2) + 19.8 * (b - 1) * (d - 1)


def hartmann_3(x):
    wells = [
        (1, (3, 10, 30), (0.3689, 0.1170, 0.2673)),
        (1.2, (0.1, 10, 35), (0.4699, 0.4387, 0.7470)),
        (3, (3, 10, 30), (0.1091, 0.8732, 0.5547)),
        (3.2, (0.1, 10, 35), (0.03815, 0.5743, 0.8828)),
    ]
    return -sum(c * exp(-sum(a[j] * (x[j] - p[j]) ** 2 for j in range(3))) for c, a, p in wells)


def plane(formula):
    return lambda x: formula(*x)


# Each with the edges of its usual box and its published minimum, in 6 dimensions if it has them.
FUNCTIONS = {
    "sphere": (squares, -100, 100, 0),
    "rastrigin": (rastrigin, -5.12, 5.12, 0),
    "ackley": (ackley, -32, 32, 0),
    "griewank": (
        lambda x: 1 + squares(x) / 4000 - prod(cos(a / sqrt(j)) for j, a in numbered(x)),
        *(-600, 600, 0),
    ),
    "rosenbrock": (
        lambda x: sum(100 * (b - a * a) ** 2 + (a - 1) ** 2 for a, b in pairwise(x)),
        *(-30, 30, 0),
    ),
    "schwefel": (
        lambda x: sum(418.9829 - a * sin(sqrt(abs(a))) for a in x),
        *(-500, 500, 0.000382 / 5),
    ),
    "weierstrass": (weierstrass, -0.5, 0.5, 0),
    "schwefel_2_22": (lambda x: sum(map(abs, x)) + prod(map(abs, x)), -10, 10, 0),
    "schwefel_1_2": (lambda x: sum(sum(x[:j]) ** 2 for j, _ in numbered(x)), -100, 100, 0),
    "levy": (levy, -10, 10, 0),
    "salomon": (lambda x: 1 - cos(2 * pi * sqrt(squares(x))) + sqrt(squares(x)) / 10, -100, 100, 0),
    "schaffer_f6": (schaffer_f6, -100, 100, 0),
    "step": (lambda x: squares(floor(a + 0.5) for a in x), -100, 100, 0),
    "sum_squares": (lambda x: sum(j * a * a for j, a in numbered(x)), -10, 10, 0),
    "dixon_price": (
        lambda x: (
            (x[0] - 1) ** 2
            + sum(j * (2 * b * b - a) ** 2 for j, (a, b) in enumerate(pairwise(x), 2))
        ),
        *(-10, 10, 0),
    ),
    "michalewicz": (
        lambda x: -sum(sin(a) * sin(j * a * a / pi) ** 20 for j, a in numbered(x)),
        *(0, pi, -5.687658),
    ),
    "booth": (plane(lambda a, b: (a + 2 * b - 7) ** 2 + (2 * a + b - 5) ** 2), -10, 10, 0),
    "easom": (
        plane(lambda a, b: -cos(a) * cos(b) * exp(-((a - pi) ** 2) - (b - pi) ** 2)),
        *(-100, 100, -1),
    ),
    "shubert": (
        lambda x: prod(sum(k * cos((k + 1) * a + k) for k in range(1, 6)) for a in x),
        *(-10, 10, -186.7309),
    ),
    "trid": (
        lambda x: squares(a - 1 for a in x) - sum(a * b for a, b in pairwise(x)),
        *(-36, 36, -50),
    ),
    "noisy_quartic": (lambda x: sum(j * a**4 for j, a in numbered(x)), -1.28, 1.28, 0),
    "noncontinuous_rastrigin": (
        lambda x: rastrigin([a if abs(a) < 0.5 else round(2 * a) / 2 for a in x]),
        *(-5.12, 5.12, 0),
    ),
    "penalized_1": (lambda x: montalvo_1(x) + penalty(x, 10), -50, 50, 0),
    "penalized_2": (lambda x: montalvo_2(x) + penalty(x, 5), -50, 50, 0),
    "perm": (perm, -6, 6, 0),
    "aluffi_pentini": (
        plane(lambda a, b: 0.25 * a**4 - 0.5 * a * a + 0.1 * a + 0.5 * b * b),
        *(-10, 10, -0.352386),
    ),
    "beale": (
        plane(lambda a, b: squares(c - a + a * b**k for k, c in numbered([1.5, 2.25, 2.625]))),
        *(-4.5, 4.5, 0),
    ),
    "becker_lago": (plane(lambda a, b: (abs(a) - 5) ** 2 + (abs(b) - 5) ** 2), -10, 10, 0),
    "bohachevsky_1": (
        plane(lambda a, b: a * a + 2 * b * b - 0.3 * cos(3 * pi * a) - 0.4 * cos(4 * pi * b) + 0.7),
        *(-50, 50, 0),
    ),
    "bohachevsky_2": (
        plane(lambda a, b: a * a + 2 * b * b - 0.3 * cos(3 * pi * a) * cos(4 * pi * b) + 0.3),
        *(-50, 50, 0),
    ),
    "brown": (
        lambda x: sum((a * a) ** (b * b + 1) + (b * b) ** (a * a + 1) for a, b in pairwise(x)),
        *(-1, 4, 0),
    ),
    "camel_3": (plane(lambda a, b: 2 * a * a - 1.05 * a**4 + a**6 / 6 + a * b + b * b), -5, 5, 0),
    "camel_6": (
        plane(lambda a, b: (4 - 2.1 * a * a + a**4 / 3) * a * a + a * b + (4 * b * b - 4) * b * b),
        *(-5, 5, -1.0316285),
    ),
    "cigar": (lambda x: x[0] ** 2 + 1e6 * squares(x[1:]), -10, 10, 0),
    "cosine_mixture": (lambda x: squares(x) - 0.1 * sum(cos(5 * pi * a) for a in x), -1, 1, -0.6),
    "colville": (colville, -10, 10, 0),
    "de_jong_4": (lambda x: sum(j * a**4 for j, a in numbered(x)), -1.28, 1.28, 0),
    "exponential": (lambda x: -exp(-squares(x) / 2), -1, 1, -1),
    "hartmann_3": (hartmann_3, 0, 1, -3.86278),
    "levy_montalvo_1": (montalvo_1, -10, 10, 0),
    "levy_montalvo_2": (montalvo_2, -5, 5, 0),
    "matyas": (plane(lambda a, b: 0.26 * (a * a + b * b) - 0.48 * a * b), -10, 10, 0),
    "periodic": (
        plane(lambda a, b: 1 + sin(a) ** 2 + sin(b) ** 2 - 0.1 * exp(-a * a - b * b)),
        *(-10, 10, 0.9),
    ),
}
