"""The old name, until reproduce/ has moved."""

from learnifold.runs.summary_text import table

__all__ = ["table"]
