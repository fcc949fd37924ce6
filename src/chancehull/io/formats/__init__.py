"""Bytes to cells and geometries, one format a file. Nothing here guesses what a cell means."""
