"""The page that `replay --report` writes: one HTML file, with no script and nothing to fetch."""

from collections.abc import Sequence
from pathlib import Path

from wearwatch.messages import Alert, Report
from wearwatch.profile.schema import Profile
from wearwatch.trip import output_file
from wearwatch.trip.page import render
from wearwatch.trip.recorder import Recorder


class TripPage:
    """The page of one replay: it records the replay, and then writes the file.

    Making one proves that the page can be written and will replace nothing that the replay uses.
    """

    def __init__(self, path: Path, logs: Sequence[Path], profile: Profile, state: Path | None) -> None:
        inputs = [*logs, Path(profile.name)]
        if state:
            inputs.append(state)
        output_file.check(path, inputs)
        self._path, self._logs = path, logs
        self._recorder = Recorder()
        self.note = self._recorder.note

    def write(self, report: Report, alerts: Sequence[Alert], profile: Profile) -> None:
        """Write the page. `profile` is the one that the report is under, which a programme may have changed."""
        names = ["standard input" if str(log) == "-" else log.absolute().name for log in self._logs]
        output_file.write(self._path, render(names, profile, self._recorder.history(), report, alerts))
