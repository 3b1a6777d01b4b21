"""What is worth finding out before building, and where a plan fails."""
