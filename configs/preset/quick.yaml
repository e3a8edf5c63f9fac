# @package _global_
# Ten minutes on a laptop's CPU: the defaults as they are.
run: quick
