# A structure, an edge list, a graph or a matrix, from the file lattice.path. Its keys, with their defaults:
name: file
# path: null
# format: null # told from the file
# encoding: null # UTF-8, UTF-16 or UTF-32
# elements: null # all but H and dummy atoms
# cutoff: null # the elements decide which atoms are bonded
# size: null # one cell, if the file is periodic
# boundary: null # periodic, if the file is
# hopping: 1.0
# site_energies: null # by element or label, as in {N: -1.5}
# bond_length: null # the positions are in Å
