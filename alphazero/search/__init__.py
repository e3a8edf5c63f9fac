"""Monte Carlo tree search (MCTS), with a solver for forced wins.

It knows a network only as an evaluator, which takes positions and gives priors and values. Start
with `reference.py`, then read `selection.py` and `puct.py`.
"""
