"""Detection in tables: columns, times, keys and gaps."""
