"""Documents with pages: one layout, which is set as PDF or written as a Word file."""
