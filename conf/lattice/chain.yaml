# A straight chain. Its keys, with their defaults:
name: chain
# size: 4 # sites
# boundary: open # or periodic, antiperiodic
# hopping: 1.0
# next_hopping: 0.0
# site_energies: null # by site number, as in {0: -0.5}
# bond_length: 1.4 # in Å, for V=ohno
