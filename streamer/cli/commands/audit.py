from streamer.cli import options
from streamer.cli.output import console, print_json, progress_bars


def audit(
    cohort: options.Cohort,
    label: options.Label = None,
    classes: options.Classes = None,
    device: options.Device = None,
    rate: options.Rate = None,
    channels: options.Channels = None,
    unit: options.Unit = None,
    reference: options.Reference = None,
    scheduler: options.Scheduler = None,
    as_json: options.Json = False,
) -> None:
    """Look for duplicates, imbalance, bad channels and confounds."""
    from replay.cohorts import read_cohort
    from streamer.study import audit as auditing
    from streamer.study.audit.terminal import describe
    from streamer.study.notices import each_once
    from streamer.study.workers import job_map

    hints = options.hints(device, rate, channels, unit, reference)
    entries = read_cohort(cohort, label, options.split(classes))
    with each_once(), progress_bars() as progress, job_map(scheduler) as run:
        found = auditing.audit(entries, hints, run, progress)
    if as_json:
        print_json(found.summary())
    else:
        for part in describe(found):
            console().print(part)
