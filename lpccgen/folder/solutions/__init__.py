"""Solvers' solution files."""
