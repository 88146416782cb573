"""Problem to Model, one function for each variant. Nothing here imports a solver."""
