"""Input planes, the ResNet, checkpoints and inference backends."""
