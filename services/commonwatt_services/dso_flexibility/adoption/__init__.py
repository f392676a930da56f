"""The operation `flexibility-adoption`: heating, PV and controlled devices in a stock of homes, over decades."""
