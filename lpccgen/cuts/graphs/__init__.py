"""Searches for stable-set inequalities: sum of weights over a set <= its stability number * capacity.

Each takes many weight vectors at once, one in each row, with a capacity for each. So the same search
serves z with 1, v_T with q_T, vbar_T with qbar_T, and the clique q-cuts.
"""
