"""The worker `pricing-model`."""
