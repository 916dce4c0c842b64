"""Work out which readings a run lacks, and hand that work out to workers."""
