# Lightning callbacks by name, beside the checks of Σ and the checkpoints that every training has.
# Add a file of this folder with callbacks=early_stopping, or a class of your own with
#   +callbacks.mine._target_=my_module.MyCallback +callbacks.mine.some_argument=3
{}
