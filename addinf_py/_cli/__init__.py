"""The `addinf` command."""
