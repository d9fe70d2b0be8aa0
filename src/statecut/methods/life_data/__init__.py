"""Lives that are fitted to field returns and tests, and rates that field hours update."""
