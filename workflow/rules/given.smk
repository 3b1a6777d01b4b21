# Snakemake looks at an input's content only if the file is small and newer than the output. So a user's files are
# `ancient`, and their digests are in the settings of the rules that read them, where any change reruns the rule.

# Snakemake keeps those settings in .snakemake. If that is lost, this file is newer than every result.
RECORDS_BEGAN = Path(".snakemake/records-began")
if not RECORDS_BEGAN.exists():
    RECORDS_BEGAN.parent.mkdir(exist_ok=True)
    RECORDS_BEGAN.write_text("Snakemake has no record of results older than this file, so they are made again.\n")


def given(files):
    """A user's files as inputs. The rule's settings must have them too, as `files`."""
    return [*(ancient(str(file)) for file in files), str(RECORDS_BEGAN)]
