"""The operation `oracle-training`, and the oracle that it stores. Later jobs use `model`, `pools` and `day`."""
