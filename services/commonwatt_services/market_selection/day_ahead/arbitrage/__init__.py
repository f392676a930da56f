"""The best use of a store on known prices, for many windows at once."""
