"""What presolve, components and windows are built from."""
