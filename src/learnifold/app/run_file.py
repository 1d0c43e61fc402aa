"""The old name, until the tests of tracking/ have moved."""

from learnifold.storage.run_file import RunFile

__all__ = ["RunFile"]
