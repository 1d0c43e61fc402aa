"""The dialect of Numba in which kernels are written: eight configurations at once, one per SIMD lane."""
