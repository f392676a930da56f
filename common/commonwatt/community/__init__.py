"""Members, contracts, bills and assets: what every community operation shares."""
