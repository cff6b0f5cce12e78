"""Reading and writing files.

Gains pass through these stages, which gains.py joins: containers, selection, tables or arrays,
units, axes, the alignment of side files, and plausibility.
"""
