"""What an EV fleet saves by shifting its charging."""
