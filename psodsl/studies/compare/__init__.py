"""Specs against each other: planning the runs, keeping them, testing them and showing them."""
