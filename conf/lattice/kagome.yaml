# The kagome lattice: triangles that share corners. Its keys, with their defaults:
name: kagome
# size: [2, 2] # cells of 3 sites
# boundary: periodic # or open, antiperiodic; or a list with one per direction
# hopping: 1.0
# next_hopping: 0.0
# site_energies: null # by site number, as in {0: -0.5}
# bond_length: 1.4 # in Å, for V=ohno
