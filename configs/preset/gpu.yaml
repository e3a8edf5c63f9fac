# @package _global_
# A larger network and large batches for one GPU. Chosen by arithmetic: no GPU has run it.
# A new run gets fewer games, and then fewer workers, if the memory is short.
run: gpu
network: {module: resnet, blocks: 8, channels: 96}
selfplay: {games: 256, visits: 128}
train: {minutes: 60, positions: 40000, batch: 512, learning_rate: 0.002, window: 60000}
gate: {visits: 32, games: 600, elo: 10, margin: 50}
