"""The jobs behind the commands, for use from Python too. Each is in the module of its name."""
