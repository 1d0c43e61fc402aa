# Every key of the group. `lattice=NAME` selects a file beside this one. null takes the lattice's own default.
name: tetrahedron # A built-in lattice, or `file`.

# Any lattice
hopping: 1.0 # The hopping t: a factor on the matrix that is built in or read. In eV with V=ohno.
site_energies: null # The energy of each site of an element, or of a site by its label, as in {N: -1.5}.
bond_length: null # The mean bond in Å, for V=ohno. By default 1.4 if built in, else as in the file.

# Crystals, and files with a periodic cell
size: null # Unit cells: one number, or a list with one per direction.
boundary: null # `periodic`, `open` or `antiperiodic`: one word, or a list with one per direction.
next_hopping: 0.0 # The hopping t' between next-nearest neighbours of a built-in crystal.

# Files
path: null # The file that `lattice=file` reads.
format: null # xyz, mol, pdb, cif, edges, graphml, isle, matrix, mtx or npy. By default told from the file.
encoding: null # For a file that is neither UTF-8 nor UTF-16, such as cp1252.
cutoff: null # Atoms are bonded up to this distance. By default their elements decide.
elements: null # The elements that are sites: one symbol or a list. By default all but H.
