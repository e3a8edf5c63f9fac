# @package _global_
# AlphaZero as published: the network sees stones only, and the search knows only when a game is
# over. Games start from the empty board, and the targets are the visits and the result.
run: textbook
network: {module: resnet, patterns: false, symmetric: false}
search: {c_puct: 2.0, fpu_reduction: null, solver_nodes: 0, solver_threes: 0}
selfplay:
  visits: 100
  noise_share: 0.25
  dirichlet_alpha: 0.15
  temperature: 1.0
  temperature_moves: 20
  restart_share: 0.0
  opening_stones: 0
  opening_choices: 1
  draw_moves: null
train: {positions: 1500, window_growth: 0.15, search_value_share: 0.0, advantage_weight: null}
