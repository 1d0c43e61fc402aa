"""Validated settings, one frozen dataclass per config group.

Nothing here imports the numerics, so that a wrong setting is reported at once.
"""
