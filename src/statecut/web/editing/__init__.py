"""The edits that the pictures and the grids make, and what those show. An edit changes a model as plain data."""
