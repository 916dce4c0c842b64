"""What a run lacks, and the handing out of that work."""
