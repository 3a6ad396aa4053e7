"""Seeded systems with known answers."""
