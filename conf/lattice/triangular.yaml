name: triangular
