import numpy as np
import pytest
from scipy import stats

from tests.support.probe import ENGINES, Probe, Script, follows


@pytest.mark.parametrize("engine", ENGINES)
@pytest.mark.parametrize(("reset", "second"), [("false", -0.0625), ("true", 0)])
def test_a_search_worked_by_hand(engine, reset, second):
    """On x^2 from 8: 6 and 2 are hits, -6 a miss, and then the radius is 1.5 or 2 again."""
    search = "point=gbest - radius, first_radius=2, on_hit=2*radius, on_miss=radius*3/16"
    text = f"init: 8; velocity: 0; refine: local_search(samples=3, {search}, reset={reset})"
    probe = Probe(text, 2, 1, engine=engine)
    assert (probe.step().gbest[0], probe.evals) == (2, 2 + 2 + 3)
    assert probe.pbest.ravel().tolist() == [8, 8]
    assert probe.step().gbest[0] == second  # of 0.5, -2.5 and -0.0625, or 0, -4 and -0.75


def test_the_default_radius_is_steady_at_one_success_in_five():
    objective = Script()
    probe = Probe("init: 0; velocity: 0; refine: local_search(5)", 1, 1000, objective=objective)
    objective.queue = [100, 100, 100, 100, 100, 1]
    probe.step()
    assert probe.run.get("refine1.radius") == pytest.approx(0.1)
    assert follows(objective.seen[2], stats.norm(0, 0.1 * 20))
    assert follows(objective.seen[6], stats.norm(0, 0.1 * 20 / 1.5))
    assert np.array_equal(probe.gbest, objective.seen[6])
