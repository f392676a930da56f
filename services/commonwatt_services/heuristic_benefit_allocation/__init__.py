"""The worker `heuristic-benefit-allocation`."""
