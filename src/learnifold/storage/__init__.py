"""Versioned files: ensembles, summaries, flow data and checkpoints."""
