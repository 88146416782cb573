\ lpccgen 0.1.0, instance 'jobs': 31 rows, 10 columns, 82 nonzeros.
\ Variant er-vc-cuts: er-vc with stable-set, clique q and BQP cuts.
\ Block k of 3 is for the k-th group T of the vertex cover (paper); all numbers count from 0.
\ q<k> is the weight of its half z(delta(T)) = 0, and v<k>_<j> that half's share of variable j. It is
\   z itself on T and 0 on delta(T), and has no column there.
\ Rows i<k>... hold in that half and o<k>... in the other: r<i> and g<i> copy row i, l<j> and u<j> the
\   bounds of variable j.
\ Rows cut<i> are cuts: 3 clique.
Maximize
 obj: + 3 a + 2 b + 4 c + d
Subject To
 time: + 2 a + b + 3 c + d <= 5
 cut0: + a + 0.25 b <= 1
 cut1: + 0.25 b + c - d <= 1
 cut2: + 0.25 b + c + 0.5 d <= 1
 i0r0: + 3 v0_2 + v0_3
   + 2 a - 5 q0 <= 0
 o0r0: + b + 3 c + d - 3 v0_2 - v0_3
   + 5 q0 <= 5
 i0l3: + v0_3 + q0 >= 0
 i0u0: + a - q0 <= 0
 i0u2: + v0_2 - q0 <= 0
 i0u3: + v0_3 - 2 q0 <= 0
 o0l2: + c - v0_2 >= 0
 o0l3: + d - v0_3 - q0 >= -1
 o0u1: + b + 4 q0 <= 4
 o0u2: + c - v0_2 + q0 <= 1
 o0u3: + d - v0_3 + 2 q0 <= 2
 i1r0:
   + b - 5 q1 <= 0
 o1r0: + 2 a + 3 c + d
   + 5 q1 <= 5
 i1u1: + b - 4 q1 <= 0
 o1l3: + d - q1 >= -1
 o1u0: + a + q1 <= 1
 o1u2: + c + q1 <= 1
 o1u3: + d + 2 q1 <= 2
 i2r0: + 2 v2_0
   + 3 c - 5 q2 <= 0
 o2r0: + 2 a + b + d - 2 v2_0
   + 5 q2 <= 5
 i2u0: + v2_0 - q2 <= 0
 i2u2: + c - q2 <= 0
 o2l0: + a - v2_0 >= 0
 o2l3: + d - q2 >= -1
 o2u0: + a - v2_0 + q2 <= 1
 o2u1: + b + 4 q2 <= 4
 o2u3: + d + 2 q2 <= 2
Bounds
 0 <= a <= 1
 0 <= b <= 4
 0 <= c <= 1
 -1 <= d <= 2
 v0_3 free
 0 <= q0 <= 1
 0 <= q1 <= 1
 0 <= q2 <= 1
End
