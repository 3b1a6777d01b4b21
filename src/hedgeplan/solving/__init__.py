"""From an objective to a checked result, by whichever algorithm is quickest."""
