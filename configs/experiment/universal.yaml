# @package _global_
defaults:
  - override /data: random
  - override /model: universal
