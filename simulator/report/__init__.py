"""What people read: tables, the report, pictures and the interactive page."""
