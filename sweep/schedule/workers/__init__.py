"""Where actors run: threads of this process, or Ray."""
