# Ends a fit to flowed data once the loss on held-out fields stops falling.
early_stopping:
  _target_: pytorch_lightning.callbacks.EarlyStopping
  monitor: validation_loss
  mode: min
  min_delta: 0.0
  patience: 3 # epochs
