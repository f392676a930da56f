"""The three solvers of a window. They know limits and costs, and no kind of asset."""
