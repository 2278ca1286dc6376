from math import pi, sin, sqrt

import numpy as np
import pytest
from numpy.testing import assert_allclose

from tests.support.probe import series, value


def piecewise(z, p=0.4):
    if z < p:
        return z / p
    if z < 0.5:
        return (z - p) / (0.5 - p)
    return (1 - p - z) / (0.5 - p) if z < 1 - p else (1 - z) / p


def intermittency(z, eps=1e-3, d=0.7):
    return eps + z + (1 - eps - d) / d**2 * z**2 if z <= d else (z - d) / (1 - d)


# Paper 5 of Arasomwan's thesis. Each has its rule, and the range of its state.
MAPS = {
    "logistic_map": (lambda z: 4 * z * (1 - z), 0, 1),
    "circle_map": (lambda z: (z + 0.2 - 0.5 / (2 * pi) * sin(2 * pi * z)) % 1, 0, 1),
    "cubic_map": (lambda z: 3 * z * (1 - z * z), -2 / sqrt(3), 2 / sqrt(3)),
    "gauss_map": (lambda z: (1 / z) % 1, 0, 1),
    "intermittency_map": (intermittency, 0, 1),
    "icmic_map": (lambda z: sin(0.85 * pi / z), -1, 1),
    "piecewise_map": (piecewise, 0, 1),
    "sine_map": (lambda z: sin(pi * z), 0, 1),
    "skew_tent_map": (lambda z: z / 0.3 if z < 0.3 else (1 - z) / 0.7, 0, 1),
    "tent_map": (lambda z: 1.98 * z if z <= 0.5 else 1.98 * (1 - z), 0, 1),
}


@pytest.mark.parametrize("name", MAPS)
def test_each_value_follows_from_the_last(name):
    rule, low, high = MAPS[name]
    z = low + series(f"{name}(0.3141)", 200) * (high - low)
    assert z[0] == pytest.approx(0.3141)
    assert_allclose(z[1:], [rule(earlier) for earlier in z[:-1]], atol=1e-8)


@pytest.mark.parametrize("start", [0, 0.25, 0.5, 0.75, 1])
@pytest.mark.parametrize("name", MAPS)
def test_no_map_dies(name, start):
    z = series(f"{name}({start})", 500, n=1, dim=1)
    assert ((z >= 0) & (z <= 1)).all()
    assert len(set(z[-100:].round(9))) > 90
    assert np.ptp(z[-200:]) > 0.5


def test_a_full_tent_survives_running_out_of_bits():
    z = series("tent_map(p=1)", 500, n=1, dim=1)  # a bare one is 0 within 54 steps
    assert z[-200:].mean() > 0.3


def test_only_a_dead_value_is_revived():
    assert (value("revived(0.3, 0.6)") == 0.3).all()
    for dead in ("0", "1", "-1", "0.6", "0/0"):
        fresh = value(f"revived({dead}, 0.6)")[0, 0]
        assert 0.01 <= fresh < 0.99
        assert fresh != 0.6
