# The truncated icosahedron: 60 sites and 90 bonds, all with the same hopping. Its keys, with their defaults:
name: c60
# hopping: 1.0
# site_energies: null # by site number, as in {0: -0.5}
# bond_length: 1.4 # in Å, for V=ohno
