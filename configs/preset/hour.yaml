# @package _global_
# An hour on a laptop's CPU: a larger network, deeper searches and a finer gate.
run: hour
network: {blocks: 4, channels: 48}
search: {solver_nodes: 100}
selfplay: {visits: 28}
train:
  minutes: 60
  positions: 3000
  learning_rate: 0.008
  averaging_steps: 256
  window: 6000
  window_limit: 60000
gate: {games: 600, elo: 10, margin: 50}
