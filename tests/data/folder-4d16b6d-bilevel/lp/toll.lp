\ lpccgen 0.2.0, instance 'toll': 5 rows, 7 columns, 14 nonzeros.
\ Variant lp: the linear program without its conflicts.
Maximize
 obj: + 2 quota - 3 made - 5 bought + 0 dual_demand + 0 dual_made_lower + 0 dual_bought_lower + 0 slack_demand
Subject To
 demand: - quota + made + bought >= -3
 define_slack_demand: - quota + made + bought - slack_demand = -3
 stationary_made: + dual_demand + dual_made_lower = 0.3
 stationary_bought: + dual_demand + dual_bought_lower = 0.7
 primal_dual: + 0.3 made + 0.7 bought - 5 dual_demand <= 7e-7
Bounds
 0 <= quota <= 8
End
