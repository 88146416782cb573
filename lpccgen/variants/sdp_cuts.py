"""`sdp-cuts`: `projected`, and cuts a'z <= b from a semidefinite relaxation. With t_j = z_j / u_j,

    X = (1, t)(1, t)'  is positive semidefinite,   X_ij = 0 on a conflict,   X_ij >= 0,   X_jj <= t_j,

and X satisfies the hypermetric rows, and the products of bounds, clique rows and rows of P. Each cut is a
weighted sum of these in which every product t_i t_j cancels, so there are no new columns.
`lpccgen.cuts.moments` states it in full.
"""

from dataclasses import replace

from lpccgen.variants import projected
from lpccgen.variants.parts.recipe import Extra, Method, Separation

RECIPE = replace(
    projected.RECIPE, cuts=Separation("sdp-cuts", Method.SEMIDEFINITE, extra=Extra("sdp", "scs"))
)
