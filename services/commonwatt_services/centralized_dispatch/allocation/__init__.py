"""Fair shares of a community's benefit."""
