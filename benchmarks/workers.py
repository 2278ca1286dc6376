"""How much faster two workers are than one, on an objective that computes for 20 ms.

Each time is a whole call of ``minimize``, with starting and ending the workers.
"""

import argparse
import statistics
import time

import psodsl


def objective(x):
    """Keeps a core busy for 20 ms of its own time, so that two on one core gain nothing."""
    end = time.thread_time() + 0.02
    while time.thread_time() < end:
        pass
    return float(x @ x)


def main():
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--evals", type=int, default=800)
    parser.add_argument("--repeats", type=int, default=3)
    options = parser.parse_args()
    psodsl.minimize(sum, [(0, 1)], "pso", max_evals=1)  # imports are not part of either time
    seconds, found = {1: [], 2: []}, set()
    for _ in range(options.repeats):
        for workers, times in seconds.items():
            began = time.perf_counter()
            result = psodsl.minimize(
                objective, [(-5, 5)] * 10, "pso", seed=1, max_evals=options.evals, workers=workers
            )
            times.append(time.perf_counter() - began)
            found.add((result.fun, *result.x))
    if len(found) > 1:
        raise SystemExit("the results differ")
    for workers, times in seconds.items():
        spread = f"{min(times):.2f} to {max(times):.2f}"
        print(f"workers={workers}: median {statistics.median(times):.2f} s ({spread})")
    print(f"ratio {statistics.median(seconds[1]) / statistics.median(seconds[2]):.2f}")


if __name__ == "__main__":
    main()
