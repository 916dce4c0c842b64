"""The figures of a report: which there are, and their drawing."""
