"""The operation `heat-pump-tariff`: a heat pump and the agreed power under a tariff with time blocks."""
