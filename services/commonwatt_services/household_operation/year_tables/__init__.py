"""FLEX-Operation's tables: from a folder of them to requests, and from results to its result tables."""
