"""Proofs of verdicts in exact fractions: the search that makes one, and the checker that trusts none."""
