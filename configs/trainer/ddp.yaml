defaults:
  - cpu

accelerator: auto
strategy: ddp
devices: 2
