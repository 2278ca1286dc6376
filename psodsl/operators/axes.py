"""Coordinate systems that follow the swarm."""
