"""Hand a plan on: as sheets for people, or as the input of GNPy."""
