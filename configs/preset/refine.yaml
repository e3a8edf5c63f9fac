# @package _global_
# Goes on from an hour's network (init=...): deeper searches, a longer window and smaller steps.
run: refine
search: {solver_nodes: 200}
selfplay: {visits: 36}
train:
  minutes: 85
  positions: 10000
  samples_per_position: 4
  batch: 256
  learning_rate: 0.004
  averaging_steps: 256
  window: 100000
  window_limit: 100000
# Gains are small by now, and a wrong promotion costs less than a long match.
gate: {games: 400, elo: 30, alpha: 0.3, beta: 0.3, share: 0.05}
