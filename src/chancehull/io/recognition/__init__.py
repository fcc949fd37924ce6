"""Which rows are places, which columns are coordinates and weight, and how sure that is."""
