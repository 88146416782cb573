"""Reading the logs and solutions that the solver scripts left, and checking each claim in them."""
