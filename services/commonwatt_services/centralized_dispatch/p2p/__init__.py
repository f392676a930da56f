"""Bilateral trades between peers with their own costs and preferences."""
