"""A program in, a judged solution out."""
