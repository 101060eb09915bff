# @package _global_
defaults:
  - override /data: prior
  - override /model: posterior

trainer:
  precision: bf16-mixed   # a CPU that would only emulate it runs in float32
