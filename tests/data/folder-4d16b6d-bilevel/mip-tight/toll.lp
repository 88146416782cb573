\ lpccgen 0.2.0, instance 'toll': 10 rows, 9 columns, 25 nonzeros.
\ Variant mip-tight: exact: mip, tightened by a solution.
\ The cutoff is the value of a checked solution, plus a margin. The cutoff row and the bounds hold at
\   every solution that good, so this file keeps every optimal solution. No big M is assumed.
\ Cutoff 5.9999993: if the optimum is at least that good, this file keeps the optimum, but not every
\   feasible point.
\ b<j> is 1 if variable j (counting from 0) may be nonzero.
\ A member without a b is binary itself, or is held at 0 by its partner's binary.
Maximize
 obj: + 2 quota - 3 made - 5 bought + 0 dual_demand + 0 dual_made_lower + 0 dual_bought_lower + 0 slack_demand + 0 b1
   + 0 b6
Subject To
 demand: - quota + made + bought >= -3
 define_slack_demand: - quota + made + bought - slack_demand = -3
 stationary_made: + dual_demand + dual_made_lower = 0.3
 stationary_bought: + dual_demand + dual_bought_lower = 0.7
 primal_dual: + 0.3 made + 0.7 bought - 5 dual_demand <= 7e-7
 cutoff0: - 2 quota + 3 made + 5 bought <= -5.999929200006996
 ub1: + made - 0.000125 b1 <= 0
 ub3: + dual_demand + 0.3000047 b6 <= 0.3000047
 ub4: + dual_made_lower + 0.3000047 b1 <= 0.3000047
 ub6: + slack_demand - 0.0005 b6 <= 0
Bounds
 0 <= quota <= 8
 0 <= made <= 0.000125
 bought = 0
 0 <= dual_demand <= 0.3000047
 0 <= dual_made_lower <= 0.3000047
 0 <= dual_bought_lower <= 0.7000095
 0 <= slack_demand <= 0.0005
 0 <= b1 <= 1
 0 <= b6 <= 1
Generals
 b1
 b6
End
