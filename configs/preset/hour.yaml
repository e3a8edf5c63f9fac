# @package _global_
# An hour or more on a laptop's CPU: a larger network, a longer window and a finer gate.
run: hour
network: {blocks: 4, channels: 48}
selfplay: {visits: 24}
train:
  minutes: 60
  positions: 3000
  samples_per_position: 4
  batch: 256
  learning_rate: 0.007
  averaging_steps: 192
  window: 6000
  window_growth: 0.25
  window_limit: 500000
gate: {games: 600, elo: 10, margin: 50}
