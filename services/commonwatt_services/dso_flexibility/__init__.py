"""The worker `dso-flexibility`: ripple control of heat pumps and boilers, from a simulated fleet to its value."""
