# Arguments of Lightning's Trainer, under its names. Training always runs on one CPU.
max_epochs: null # if given, it replaces training.epochs
min_epochs: null # no callback stops the fit before this many
max_steps: -1 # optimiser steps; -1 for no limit
max_time: null # "DD:HH:MM:SS" on the clock
gradient_clip_val: null # training on Σ clips the norm to 1 in any case
gradient_clip_algorithm: norm # or value
accumulate_grad_batches: 1
limit_train_batches: 1.0 # a share of each epoch, or a count
check_val_every_n_epoch: 1
log_every_n_steps: 50 # for callbacks that log single steps
detect_anomaly: false # name the operation that first gives a NaN gradient
