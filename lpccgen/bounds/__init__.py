"""Bounds on the conflicting variables: assumed, propagated, or from LPs."""
