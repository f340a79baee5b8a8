"""Figures. Each is computed once, as a `Scene` of plain shapes, which the explorer shows and
`export` writes to a file."""
