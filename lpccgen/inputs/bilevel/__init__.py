"""Bilevel programs, as a model and an aux file."""
