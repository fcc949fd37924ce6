"""The search on scenarios for linear models of few variables, with all of a node's work compiled."""

# A pivot costs the square of the columns, and a fresh inverse the cube. Beyond this a sparse solver is faster.
MOST_COLUMNS = 150
