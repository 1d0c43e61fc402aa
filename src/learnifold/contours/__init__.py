"""Integration contours. The network families import PyTorch, so they are not loaded from here."""
