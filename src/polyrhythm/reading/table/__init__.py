"""The Table: its cells, its header and its shape."""
