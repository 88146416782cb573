"""Why an instance is infeasible or unbounded, under the user's names."""
