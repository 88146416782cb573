"""Branch and bound on a dense simplex tableau. It only proposes: each leaf is checked against the rows."""
