"""An interior-point method for many groups that are chains in time, joined by a few rows per step."""
