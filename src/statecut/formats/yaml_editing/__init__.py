"""Changes the text of a model as little as it can."""
