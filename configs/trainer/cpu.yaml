# Arguments of lightning.Trainer; add others with +trainer.NAME=VALUE.
accelerator: cpu
devices: 1
strategy: auto
max_steps: null   # for each stage, in place of model.steps
max_epochs: -1
num_sanity_val_steps: 0
enable_progress_bar: true
enable_model_summary: false
