"""The operation `ripple-control`: tomorrow's force-off signal for each group of devices."""
