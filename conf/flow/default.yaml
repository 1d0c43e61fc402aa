# Holomorphic flow: the training data of training.objective=flow, and the manifold of contour=flow.
tmax: null # The flow time to aim for. By default 0.1·16/nt.
tmin: null # Configurations that turn unstable earlier are dropped. By default 0.4·tmax.
sigma_factor: 1.5 # The paper's x. Widths are drawn uniformly between √Ũ/x and √Ũ.
samples: 4000 # Configurations to keep.
tolerance: 1.0e-4 # The largest change of Im S in one Runge-Kutta step.
