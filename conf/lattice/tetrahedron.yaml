name: tetrahedron
