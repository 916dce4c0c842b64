"""What is published of a result: its tables, its figures and its page."""
