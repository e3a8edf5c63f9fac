# `schema` is alphazero/training/config.py, which holds every setting, its default and its meaning.
# A preset overrides a few of them, and the command line overrides the preset.
defaults:
  - schema
  - preset: quick
  - _self_
