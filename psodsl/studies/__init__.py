"""Many runs: comparing, reproducing, auditing and tuning specs."""
