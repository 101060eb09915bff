wandb:
  mode: auto   # online if you are logged in and W&B answers, else offline
  project: mcsgen
  entity: null
  name: null
  group: null
  tags: []
