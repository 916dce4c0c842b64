"""What a measured surface says of states between its points, and of economies in contact."""
