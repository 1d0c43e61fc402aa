# Two sites and one bond. Its keys, with their defaults:
name: two_sites
# hopping: 1.0
# site_energies: null # by site number, as in {0: -0.5}
# bond_length: 1.4 # in Å, for V=ohno
