"""`hedgeplan run`: Snakemake in this process, with progress by stage in place of its log."""
