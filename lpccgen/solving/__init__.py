"""All that needs a solver while making files: inferred bounds, feasible draws and the separation loops."""
