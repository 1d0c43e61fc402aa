# Records the step size as lr-Adam, every trainer.log_every_n_steps steps.
learning_rate:
  _target_: pytorch_lightning.callbacks.LearningRateMonitor
  logging_interval: step
