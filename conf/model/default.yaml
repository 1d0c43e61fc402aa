# Which network makes the contour. With null, the family chooses.
name: dense # dense, coupling, equivariant, local, or auto for the one that suits the system.
width: null # Hidden units. dense: 2·nt·nx in all. coupling: per site and layer. equivariant: 32. local: 24.
layers: null # The number of coupling layers.
frequencies: null # The highest Matsubara index that an equivariant network moves: 0.8·β times the largest hopping.
cutoff: null # A local network moves the frequencies up to this many hoppings, and one more: 2.
