# Three sites, all bonded: the smallest frustrated lattice. Its keys, with their defaults:
name: triangle
# hopping: 1.0
# site_energies: null # by site number, as in {0: -0.5}
# bond_length: 1.4 # in Å, for V=ohno
