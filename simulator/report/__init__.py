"""What people read: tables, the report and pictures."""
