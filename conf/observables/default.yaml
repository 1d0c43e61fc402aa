# Observables by name, beside the standard ones. A class of your own may lie in the current folder:
#   observables.mine._target_=my_module.BondSpin observables.mine.some_argument=3
# A file of this folder, or of yours, is added with observables=NAME.
{}
