"""Writes the page, the workbook and the figures."""

import shutil
from pathlib import Path

from hedgeplan.progress import log
from hedgeplan.report.figures import sections_of
from hedgeplan.report.page import write_page
from hedgeplan.report.results import Results
from hedgeplan.report.svg import CANNOT_DRAW, can_draw, write_figures
from hedgeplan.report.workbook import write_workbook
from hedgeplan.store.shared_folder import replacing_files
from hedgeplan.workflow.job import running

with running(globals()["snakemake"]) as job, replacing_files(Path(job.settings["results"])) as new:
    results = Results(job.settings["results"], job.input)
    sections = sections_of(results)
    if not can_draw():
        log.warning("%s The page has their tables.", CANNOT_DRAW)
    write_figures(Path(job.output.figures), [f for section in sections for f in section.figures if can_draw()])
    shutil.copytree(job.output.figures, new / "figures")
    write_workbook(new / "report.xlsx", results)
    write_page(new / "report.html", results, sections)
