name: c20
