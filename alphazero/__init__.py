"""AlphaZero-style self-play training for Gomoku."""
