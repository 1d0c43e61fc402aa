"""The command line: it composes a config with Hydra, calls a job, records it in MLflow and prints.

Jobs and MLflow are imported where they are first needed, so that help and config errors come at once.
"""
