# @package _global_
# The defaults are for ten minutes on two cores. Each row below adds to those before it.
run: quick
# More work pays for a larger network, longer searches and smaller steps. Weight decay forgets in
# 1 / (learning_rate × weight_decay) steps, so a run of hours needs less of both.
on_core_minutes:
  40:
    network: {channels: 48}
    selfplay: {visits: 10}
  80:
    network: {blocks: 4}
    selfplay: {visits: 14}
    train: {positions: 3000, batch: 256, learning_rate: 0.01, averaging_steps: 192, window: 6000}
    gate: {games: 400, elo: 20, margin: 20}
  240:
    selfplay: {visits: 16}
    train: {positions: 6000, batch: 512, learning_rate: 0.005, weight_decay: 0.03, window_growth: 0.2}
  800:
    selfplay: {visits: 20}
    train: {learning_rate: 0.004, weight_decay: 0.015}
  2000:
    network: {blocks: 6, channels: 64}
    selfplay: {visits: 28}
# A learner's thread takes 64 samples of a batch, so the batch sets how many threads can learn. The
# visits rise until the learner keeps up with the workers. Of the two tables' values the larger wins.
on_cores:
  6: {selfplay: {visits: 12}, train: {batch: 256, window: 6000}}
  12: {selfplay: {visits: 20}, train: {batch: 512, window: 12000}}
