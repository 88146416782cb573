"""Separators, which turn a point into cuts, and the pool that stores them. Nothing here imports a solver.

A cut is valid if it holds at every feasible z lifted by q_T = [z(T) is not all zero] and v_T = q_T z.
"""
