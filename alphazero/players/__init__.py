"""A file for each kind of player, and the registry of their names."""
