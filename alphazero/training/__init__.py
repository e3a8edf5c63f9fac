"""Replay, learner, gate, run folder, metrics and the loop that joins them."""
