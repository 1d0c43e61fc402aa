"""The Hubbard action, its compiled kernels, and the slow reference."""

from learnifold.action.hubbard import Hubbard

__all__ = ["Hubbard"]
