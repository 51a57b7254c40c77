"""Pool files, recognised by content."""
