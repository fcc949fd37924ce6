"""Searches for sites in two or three coordinates: one site, and several."""
