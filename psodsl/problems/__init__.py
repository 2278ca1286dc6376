"""What is minimised: test functions, formulas and users' own functions."""
