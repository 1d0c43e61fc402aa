# @package _global_
# The Pariser-Parr-Pople model of a conjugated molecule, with carbon's standard parameters:
#   learnifold sample experiment=ppp lattice.path=benzene.xyz
# `lattice=c60` takes a built-in molecule instead. Energies are in eV, and lengths in Å.
defaults:
  - override /lattice: file

lattice:
  hopping: 2.4
U: 11.26
V: ohno
beta: 2.0 # in 1/eV. A gap is resolved once beta times the gap is well above 1
nt: 48
