"""A reader of the rules in a zone account, by docs/registry.md."""
