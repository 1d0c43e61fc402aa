# A regular polygon: a molecule for V=ohno, so that size 6 is benzene. Its keys, with their defaults:
name: ring
# size: 4 # sites, at least 3
# boundary: periodic # or antiperiodic
# hopping: 1.0
# next_hopping: 0.0
# site_energies: null # by site number, as in {0: -0.5}
# bond_length: 1.4 # in Å, for V=ohno
