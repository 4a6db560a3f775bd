"""A second reader of flight records, written from docs/record-format.md."""
