# The square lattice. Its keys, with their defaults:
name: square
# size: [4, 4] # cells of 1 site
# boundary: periodic # or open, antiperiodic; or a list with one per direction
# hopping: 1.0
# next_hopping: 0.0
# site_energies: null # by site number, as in {0: -0.5}
# bond_length: 1.4 # in Å, for V=ohno
