"""Reading gains and writing solutions."""
