"""Results to files, one format a file."""
