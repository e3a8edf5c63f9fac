"""The AlphaZero loop and its parts: replay, loss, learner, optimiser, gate and schedule."""
