"""The operation `flexibility-value`: months of ripple control in closed loop, and what they avoid."""
