# Complex affine coupling layers, whose Jacobian costs O(nt·nx).
name: coupling
