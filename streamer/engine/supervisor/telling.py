"""What the operator is told of a record, in the terminal."""

import logging

from replay.records.state import RecordState, RecordStatus

log = logging.getLogger(__name__)


def tell_of_record(subject: str, before: RecordStatus | None, record: RecordStatus) -> None:
    if not before:
        log.info("Recording '%s' to %s", subject, record.path)
    elif record.path != before.path:
        log.warning("The record of '%s' is now %s", subject, record.path)
    if before and record.state == before.state:
        return
    if record.state == RecordState.WAITING:
        log.warning(
            "Cannot write the record of '%s': %s. It waits in memory. See to the disk now.", subject, record.fault
        )
    elif record.state == RecordState.INCOMPLETE:
        log.warning("The record of '%s' is incomplete: %s.", subject, record.fault)
    elif before and before.state == RecordState.WAITING:
        log.info("The record of '%s' is being written again.", subject)
