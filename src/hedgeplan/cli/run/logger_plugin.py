"""The Snakemake logger plugin. It is registered only in the process of `hedgeplan run`."""

import sys
from argparse import Namespace
from logging import LogRecord
from typing import ClassVar

from snakemake_interface_logger_plugins.base import LogHandlerBase
from snakemake_interface_logger_plugins.registry import LoggerPluginRegistry

from hedgeplan.cli.run.follower import Follower

_NAME = "hedgeplan"


class LogHandler(LogHandlerBase):
    """Takes the place of Snakemake's own on the terminal. Snakemake still writes its log file."""

    follower: ClassVar[Follower]

    writes_to_stream = True
    writes_to_file = False
    has_filter = False
    has_formatter = False
    needs_rulegraph = False

    def emit(self, record: LogRecord) -> None:
        try:
            self.follower.show(record, self.format, with_logs=self.common_settings.show_failed_logs)
        except Exception:
            self.handleError(record)


def plug_in(follower: Follower, options: Namespace) -> None:
    LoggerPluginRegistry().register_plugin(_NAME, sys.modules[__name__])
    LogHandler.follower, options.logger = follower, [_NAME]
