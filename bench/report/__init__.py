"""From the store alone to statistics, tables, pictures and pages."""
