"""Names in a results directory."""

STATE = ".fdrflow"  # the lock, plans, and logs of jobs that belong to no analysis
INDEXED, RECEIPTS, RESCUED = f"{STATE}/indexed", f"{STATE}/receipts", f"{STATE}/rescued"
INPUT_LINKS = f"{STATE}/inputs"  # links with plain names, to the user's files with unusual ones
# Has an empty file for each analysis whose outputs Snakemake's records describe, and is deleted with those.
RECORDED = ".snakemake/fdrflow"
DEMO_DATA = "demo_data"
# In each analysis's folder.
CELL_PROPORTIONS = "cell_proportions.tsv"
WORK, OUTDATED = "work", "outdated"
METHOD_FILES = {
    "results": "results.parquet",
    "discoveries": "discoveries.parquet",
    "spreadsheet": "discoveries.tsv",
    "fit": "fit.json",
}
PLANS = f"{STATE}/plans"
