"""What callers pass, in the forms that the package works on: arrays, labels and single values."""
