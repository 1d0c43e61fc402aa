"""Training of network contours. Only this package imports Lightning."""
