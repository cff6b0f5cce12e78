"""Writing files and showing progress. It lies below the value types, which save themselves."""
