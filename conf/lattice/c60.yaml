name: c60
