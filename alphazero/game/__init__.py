"""Rules, board, line patterns, symmetries and move notation."""
