"""The worker `flex-selection-GA`: the cheapest assets to deliver promised flexibility."""
