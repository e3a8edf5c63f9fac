# @package _global_
# For a run that starts from strong weights (init=...): smaller steps keep what they know.
run: adapt
train: {learning_rate: 0.003, window: 12000}
# Here training can do harm, so the gate looks closely.
gate: {games: 600, elo: 10, margin: 50, share: 0.2}
