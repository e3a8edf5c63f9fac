# @package _global_
# The default recipe, for an hour.
defaults: [quick, _self_]
run: hour
train: {minutes: 60}
