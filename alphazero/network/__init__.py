"""Input planes, architectures, checkpoints, and the backends that run a network."""
