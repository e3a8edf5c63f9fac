"""Tree search. It knows a network only as an evaluator: positions in, priors and values out."""
