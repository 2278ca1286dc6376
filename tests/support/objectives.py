"""Users' objectives, for tests of the library."""

import time

import numpy as np

BOX = [(-4.0, 5.0), (-3.0, 6.0), (-5.0, 2.0)]
ENGINES = ("numpy", "native")


def bowl(x):
    """Least, 0, at (0.7, 0.7, ...). It takes a point or rows."""
    return ((x - 0.7) ** 2).sum(-1)


class Logged:
    """Keeps every point and value. On call number ``at`` it raises ``error`` instead."""

    def __init__(self, fun=bowl, at=None, error=None):
        self.fun, self.at, self.error = fun, at, error
        self.points, self.values, self.calls = [], [], 0

    def __call__(self, x):
        self.calls += 1
        if self.calls == self.at:
            self.fatal = x.copy()
            raise self.error
        self.points.append(x.tolist())
        self.values.append(self.fun(x))
        return self.values[-1]


def assert_same(one, other):
    for name in ("x", "fun", "nfev", "nit", "success", "seed", "history", "maxcv", "nfail"):
        np.testing.assert_array_equal(one[name], other[name], err_msg=name)


def drive(optimizer, fun=bowl):
    while not optimizer.done:
        optimizer.tell([fun(x) for x in optimizer.ask()])
    return optimizer.result


def survivors(processes):
    """Those that are still running after a generous wait."""

    def running(process):
        try:
            return process.is_running() and process.status() != "zombie"
        except Exception:  # it ended between the two questions
            return False

    deadline = time.monotonic() + 20
    while any(map(running, processes)) and time.monotonic() < deadline:
        time.sleep(0.05)
    return [process for process in processes if running(process)]
