"""The commands: thin fronts that read arguments and print results."""
