"""``oprisk compare``."""

from __future__ import annotations

import sys
from argparse import Namespace

from ..capital.comparison import comparison_page
from ..report.terminal import show
from ..study.comparing import compare as run_comparison
from .outputs import check_outputs, print_json


def compare(options: Namespace) -> None:
    """``oprisk compare``."""
    check_outputs(options, [options.old, options.new])
    change = run_comparison(options.old, options.new, options.level, threads=options.threads)
    if options.json:
        print_json(change.to_dict())
    else:
        show(comparison_page(change), sys.stdout)
