# The dodecahedron: 20 sites and 30 bonds. Its keys, with their defaults:
name: c20
# hopping: 1.0
# site_energies: null # by site number, as in {0: -0.5}
# bond_length: 1.4 # in Å, for V=ohno
