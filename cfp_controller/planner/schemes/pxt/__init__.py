"""Pre-cross-connected trails (PXT): shared protection on plain equipment."""
