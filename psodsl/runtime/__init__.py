"""Running a Pipeline: its state, its evaluations and the two engines."""
