"""Searching the numbers and choices that a spec leaves open."""
