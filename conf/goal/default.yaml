# What a sampling run is for.
observable: energy # The result whose cost contour=auto minimises: one of the summary's observables.
error: null # Run until that result has this error. A stated hmc.trajectories is then an upper limit.
