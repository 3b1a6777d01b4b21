"""The MPS format, which several kinds of model are written in."""
