"""AlphaZero-style self-play training for Gomoku.

The commands, their settings and the stored formats are stable, and so is
`alphazero.search.reference`. All other modules are there to be read, and may change.
"""
