# @package _global_
# Learn from the curves of your own screen. Give data.path, data.x, data.y and data.group.
defaults:
  - override /data: screen
  - override /model: screen
