"""From a checked spec to a Pipeline of steps, and from a Pipeline to each engine's code."""
