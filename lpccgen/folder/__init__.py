"""The output folder: its records, and how they and its files are read and replaced safely."""
