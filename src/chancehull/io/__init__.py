"""Tables of places in, results out."""

from .read import read_table
from .table import Table
from .writing.write import write_result

__all__ = ["Table", "read_table", "write_result"]
