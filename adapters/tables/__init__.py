"""Orders and stock from CSV and xlsx files, and pick lists to them."""
