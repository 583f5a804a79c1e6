"""The command line that the studies share: cohorts as PATH[:LABEL COLUMN[:CLASS,CLASS]], and configs."""

import argparse
from pathlib import Path

from nodes.errors import BadInput
from replay.cohorts import read_cohort


def cohort(text):
    """The entries of, for example, `dementia:Group:A,C`."""
    path, *choice = next(parts for k in range(3) if Path((parts := text.rsplit(":", k))[0]).exists() or k == 2)
    return read_cohort(Path(path), *choice[:1], *(names.split(",") for names in choice[1:]))


def parser(description):
    made = argparse.ArgumentParser(description=description, formatter_class=argparse.RawDescriptionHelpFormatter)
    made.add_argument("cohorts", nargs="+", metavar="COHORT[:COLUMN[:CLASSES]]")
    made.add_argument("--config", nargs="+", default=["mi-kernel"], metavar="C")
    made.add_argument("--set", action="append", default=[], metavar="NODE.KEY=VALUE")
    return made


def main(description, study):
    """For a study of one cohort and no options."""
    made = argparse.ArgumentParser(description=description, formatter_class=argparse.RawDescriptionHelpFormatter)
    made.add_argument("cohort", metavar="COHORT[:COLUMN[:CLASSES]]")
    try:
        study(cohort(made.parse_args().cohort))
    except BadInput as error:
        made.error(str(error))
