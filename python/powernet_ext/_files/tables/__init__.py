"""From rows of cells to values: the table among titles, its columns, and their layout."""
