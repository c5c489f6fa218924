"""The result folder: its records, written and read back. docs/format.md describes it."""
