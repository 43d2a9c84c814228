"""`replay`: the agent's report and alerts, from recorded logs."""

import logging
import reprlib
from pathlib import Path
from typing import TYPE_CHECKING, NamedTuple

from wearwatch.api.arguments import StrPath, StrPaths, as_logs, as_name, as_optional_path, as_paths, as_vehicle
from wearwatch.api.document import Document, to_document
from wearwatch.api.progress import NO_PROGRESS, Progress
from wearwatch.errors import InputError
from wearwatch.messages import Alert, Report
from wearwatch.profile.schema import Profile
from wearwatch.runtime.replay import profile_for
from wearwatch.runtime.replay import replay as replay_logs

if TYPE_CHECKING:
    from wearwatch.trip import TripPage

logger = logging.getLogger(__name__)


class ReplayResult(NamedTuple):
    """The report at the end of the logs, the alerts raised on the way, and the trip page that is yet to be written."""

    report: Report
    alerts: list[Alert]
    page: "TripPage | None"
    page_path: Path | None
    profile: Profile

    def document(self) -> Document:
        return to_document(self.report) | to_document({"alerts": self.alerts})

    def write_page(self) -> None:
        """Write the trip page, if one was asked for."""
        if self.page:
            self.page.write(self.report, self.alerts, self.profile)
            logger.info("wrote %s", self.page_path)


def replay(
    logs: StrPaths,
    *,
    profile: StrPath | None = None,
    state: StrPath | None = None,
    mqtt: str | None = None,
    report: StrPath | None = None,
    vehicle: str | None = None,
    dbc: StrPaths = (),
) -> Document:
    """Run the agent over logs, and return its report and alerts as `wearwatch replay --json` prints them.

    `logs` is a log or a folder of them, or several. `profile` is a path or a built-in's name; the default is the
    state's own, or else "generic". Nothing is stored without a `state` file, and nothing is published without the URL
    of an `mqtt` broker. `report` names an HTML file to write, with charts of each part. `vehicle` picks one
    from a table of several. `dbc` is one more DBC to decode with, or several.
    """
    result = run_replay(logs, profile=profile, state=state, mqtt=mqtt, report=report, vehicle=vehicle, dbc=dbc)
    result.write_page()
    return result.document()


def run_replay(
    logs: StrPaths,
    *,
    profile: StrPath | None,
    state: StrPath | None,
    mqtt: str | None,
    report: StrPath | None,
    vehicle: str | None = None,
    dbc: StrPaths = (),
    progress: Progress = NO_PROGRESS,
) -> ReplayResult:
    """Return the result of `replay`. The caller writes the page, so that a full disk need not cost it the report."""
    paths = as_logs(logs)
    profile_name = None if profile is None else as_name("--profile", profile)
    state_path = as_optional_path("--state", state)
    page_path = as_optional_path("--report", report)
    vehicle = as_vehicle(vehicle)
    dbcs = as_paths("--dbc", dbc)
    if not isinstance(mqtt, str | None):
        raise InputError(f"--mqtt must be a URL such as mqtt://HOST, not {reprlib.repr(mqtt)}")
    loaded = profile_for(profile_name, state_path)
    page = None
    if page_path:
        from wearwatch.trip import TripPage  # only now, since its templates take a while to load

        page = TripPage(page_path, paths, loaded, state_path)
    with progress as on_block:
        final_report, alerts, in_use = replay_logs(
            paths, loaded, state_path, mqtt, on_block, page.note if page else None, vehicle, dbcs
        )
    return ReplayResult(final_report, alerts, page, page_path, in_use)
