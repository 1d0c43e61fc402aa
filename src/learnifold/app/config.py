"""The old name, until tracking/ and ui.py have moved."""

from learnifold.settings.config import Config

__all__ = ["Config"]
