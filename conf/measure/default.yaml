# What is measured, and how often. null lets the measurement choose from counted work.
every: null # Sweeps between measured configurations.
sources: null # Source times that time-displaced correlators are averaged over.
matrices: single_particle # Correlators that are kept as whole matrices: `none`, `single_particle` or `all`.
time_displaced: true # false measures at equal times only, which is cheaper.
