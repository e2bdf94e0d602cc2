"""A reader for each foreign format. It gives the records as the file has them, and decides nothing of their meaning."""
