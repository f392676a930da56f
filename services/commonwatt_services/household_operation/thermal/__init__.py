"""A building learnt from its logs: an RC model, and a network on what that leaves unexplained."""
