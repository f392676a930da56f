"""The worker `market-selection`: what an asset can earn, and where."""
