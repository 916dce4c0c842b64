"""Who holds what while an economy is read, and how far that fluctuates."""
