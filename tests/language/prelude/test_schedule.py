import numpy as np
import pytest
from numpy.testing import assert_allclose
from scipy import stats

import psodsl
from tests.support.probe import Probe, Script, follows, value


@pytest.mark.parametrize(
    ("budget", "evaluations"), [("budget: evals(7*dim)", 21), ("budget: iterations(6)", 5 + 6 * 5)]
)
def test_budgets_are_exact(budget, evaluations):
    result = psodsl.minimize(np.sum, [(0, 1)] * 3, f"swarm: 5; {budget}", seed=1)
    assert result.nfev == evaluations


@pytest.mark.parametrize(
    ("update", "x"), [("update: synchronous", [4, 4, 4]), ("update: asynchronous", [4, 2, 1])]
)
def test_only_an_asynchronous_particle_sees_the_one_before(update, x):
    probe = Probe(f"{update}; init: 8; position: gbest/2", 3, 1)
    assert probe.step().x.ravel().tolist() == x


def test_everyone_follows_gbest_in_the_global_topology():
    assert (value("nbest", "topology: global; init: 5 - i") == 1).all()


def test_a_growing_swarm_stops_at_its_cap():
    probe = Probe("swarm: growing(start=2, most=7, rate=1.5)", None)
    assert [int(probe.step().n) for _ in range(5)] == [3, 5, 6, 7, 7]


def test_a_newcomer_moves_a_random_share_of_the_way_to_gbest():
    probe = Probe("swarm: growing(1, 2001, 2000); init: 0", None, 1, (0, 1)).step()
    assert follows(-np.log(probe.x[1:]), stats.gamma(2))  # a product of two uniform numbers
    assert not probe.v.any()


def test_a_shrinking_swarm_drops_its_worst():
    objective = Script()
    objective.queue = [5, 1, 6, 2, 4, 3]
    text = "swarm: shrinking(6, 2); init: i; velocity: 0"
    probe = Probe(text, None, 1, objective=objective, max_iterations=5).step(3)
    assert_allclose(probe.x.ravel(), [2, 4, 5, 6])
    assert_allclose(probe.step().pbest_f, [1, 2, 3])
