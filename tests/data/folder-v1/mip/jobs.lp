\ lpccgen 0.1.0, instance 'jobs': 8 rows, 8 columns, 19 nonzeros.
\ Variant mip: exact: a binary for each conflicting variable.
\ b<j> is 1 if variable j (counting from 0) may be nonzero.
Maximize
 obj: + 3 a + 2 b + 4 c + d + 0 b0 + 0 b1 + 0 b2 + 0 b3
Subject To
 time: + 2 a + b + 3 c + d <= 5
 ub0: + a - b0 <= 0
 ub1: + b - 4 b1 <= 0
 ub2: + c - b2 <= 0
 ub3: + d - 2 b3 <= 0
 lb3: - d - b3 <= 0
 pick0: + b0 + b1 <= 1
 pick1: + b1 + b2 + b3 <= 1
Bounds
 0 <= a <= 1
 0 <= b <= 4
 0 <= c <= 1
 -1 <= d <= 2
 0 <= b0 <= 1
 0 <= b1 <= 1
 0 <= b2 <= 1
 0 <= b3 <= 1
Generals
 d
 b0
 b1
 b2
 b3
End
