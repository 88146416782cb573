"""The loops that solve a relaxation, separate cuts at its point, and solve again."""
