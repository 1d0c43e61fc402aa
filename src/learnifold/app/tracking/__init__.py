"""The record of runs in MLflow. A run's folder never depends on it."""
