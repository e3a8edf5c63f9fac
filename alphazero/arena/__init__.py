"""Players, matches, sequential tests and ratings."""
