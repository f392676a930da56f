"""The HTML report: what an operation puts in it, and how that is drawn."""
