"""The old name, until tracking/ has moved."""

from learnifold.settings.keys import flatten

__all__ = ["flatten"]
