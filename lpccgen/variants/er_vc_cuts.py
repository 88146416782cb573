"""`er-vc-cuts`: `er-vc` with the cuts of section 4.1. For a clique, odd hole or odd antihole S whose
stability number is b, a clique K of groups, and any bounded variable j:

    sum over S of z_j / u_j <= b,   and the same on v_T with b q_T, and on z - v_T with b (1 - q_T);
    sum over K of q_T <= 1,   and that row times z_j - l_j and times u_j - z_j;

and the 4-cycle rows of the boolean quadric polytope. `lpccgen.cuts` states each family in full.
"""

from dataclasses import replace

from lpccgen.variants import er_vc
from lpccgen.variants.parts.recipe import Method, Separation

RECIPE = replace(er_vc.RECIPE, cuts=Separation("er-vc-cuts", Method.LIFTED))
