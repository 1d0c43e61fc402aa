# How measurements become results.
errors: gamma # `gamma` sums the autocorrelation function. `bootstrap` is the paper's correlated bootstrap.
resamples: 1000 # Of the bootstrap.
exact: null # Show the exact value and the pull beside each result. By default where that is quick.
plots: true # Draw the plots into the run's folder.
levels: false # Fit energy levels to the correlators.
spectra: false # Find maximum-entropy spectral functions.
