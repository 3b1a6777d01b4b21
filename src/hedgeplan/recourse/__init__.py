"""What a plan costs in each scenario, and the cut that this gives."""
