"""Playing and recording the games that the network learns from."""
