"""The values that the top-level keys `contour` and `zero_mode` may take."""

CONTOURS = ("auto", "real", "tangent", "shift", "flow")
ZERO_MODES = ("sampled", "integrated")
