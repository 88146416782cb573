\Written from user model (presolvestate=0x680061)
\Problem name: noname
\FICO Xpress v9.9.1, Community, written 17:53:43, Dec 24, 2026

Minimize
__OBJ___: - 2 a + b + u - 3 v

Subject To
R1: - 2 a - 2 b + u - v = -1.5
R2: - 2 a - 2 b + 2 u - 2 v = -3

General Constraints
PWL1: u = PWL ( a ) : (-3 , 2.5 ) (0 , -0.5 ) (0 , 3 ) (1.5 , 0 ) (1.5 , -4 )
          (3 , -1.5 )
PWL2: v = PWL ( b ) : (-3 , 1 ) (-1 , -2.5 ) (-1 , -3 ) (0 , 2 ) (1.5 , -2.5 )
          (2 , 1.5 ) (3 , 1.5 )

Bounds
-5 <= a <= 5
-5 <= b <= 5
-20 <= u <= 20
-20 <= v <= 20

End
