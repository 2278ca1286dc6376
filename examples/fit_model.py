"""Fits a damped oscillation to noisy data. A wrong frequency is a local minimum."""

import numpy as np

import psodsl

TRUTH = {"amplitude": 2.5, "decay": 0.3, "frequency": 4.0, "phase": 1.0}
BOUNDS = [(0, 10), (0, 2), (0.1, 20), (-np.pi, np.pi)]


def model(t, amplitude, decay, frequency, phase):
    return amplitude * np.exp(-decay * t) * np.cos(frequency * t + phase)


def squared_error(parameters, t, measured):
    """One candidate a row, so that a whole swarm is one numpy expression."""
    predicted = model(t, *parameters.T[:, :, None])
    return ((predicted - measured) ** 2).sum(axis=1)


t = np.linspace(0, 10, 100)
measured = model(t, **TRUTH) + np.random.default_rng(0).normal(0, 0.05, len(t))

result = psodsl.minimize(
    squared_error, BOUNDS, args=(t, measured), vectorized=True, max_evals=20_000, seed=1
)

for (name, true), fitted in zip(TRUTH.items(), result.x, strict=True):
    print(f"{name:10} {fitted:6.3f}  (true {true})")
print(f"residual   {np.sqrt(result.fun / len(t)):6.3f}  (noise 0.05)")
