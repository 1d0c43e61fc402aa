# The spin structure factor at q = (π, π), which shows Néel order on the square lattice.
antiferromagnet:
  _target_: learnifold.StructureFactor
  channel: spin
  q: [3.141592653589793, 3.141592653589793]
  name: antiferromagnetic_structure_factor
