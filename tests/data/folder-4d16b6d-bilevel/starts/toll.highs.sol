Model status
Unknown

# Primal solution values
Feasible
Objective 0
# Columns 9
quota 3.0
made 0.0
bought 0.0
dual_demand 0.3
dual_made_lower 0.0
dual_bought_lower 0.39999999999999997
slack_demand 0.0
b1 0.0
b6 0.0
