"""What every request and result shares: fields, series, the horizon and the envelope."""
