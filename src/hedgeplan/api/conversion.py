"""A case in another form."""

from pathlib import Path

from hedgeplan.config import Config
from hedgeplan.errors import InputError
from hedgeplan.models.energyscope.reader import read_case_and_tables
from hedgeplan.models.energyscope.schema import TABLES
from hedgeplan.models.energyscope.writer import check_destination, write_case
from hedgeplan.models.kinds import find_model
from hedgeplan.models.presentation import label_files
from hedgeplan.progress import log
from hedgeplan.tables.stored import other_contents


def convert(model: str | Path, out: str | Path, *, force: bool = False, config: Config | None = None) -> list[Path]:
    """Writes an EnergyScope case as a workbook if `out` ends in .xlsx, or else as a folder of tables.

    `config.case` goes into its settings. Only `force` replaces a case that is there. Returns the files written.
    """
    source, out = find_model(model), Path(out)
    if not source.has_case_settings:
        raise InputError(f"{model}: only an EnergyScope case can be converted. Give its tables, .xlsx or .dat.")
    check_destination(out, source.path, force)
    overrides = (config or Config()).case.overrides()
    _, tables = read_case_and_tables(source.path, overrides)
    labels = [file.name for file in label_files(source.path)]
    if others := [name for name in other_contents(source.path, TABLES) if name not in labels]:
        log.warning("%s: left out, since they are no tables of the case: %s.", source.path, ", ".join(others))
    return write_case(source.path, out, tables, overrides)
