"""What one asset earns on the day-ahead market."""
