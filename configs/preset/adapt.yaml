# @package _global_
# For a run that starts from strong weights (init=...): smaller steps keep what they know.
run: adapt
train: {learning_rate: 0.003, window: 12000}
gate: {share: 0.2}
