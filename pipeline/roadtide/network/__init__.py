"""The road network and its file formats."""
