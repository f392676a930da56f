"""The `market-clearing` worker: a community's sealed-bid auction."""
