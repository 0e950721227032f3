"""A job on a page: its button, its progress, Cancel, and what went wrong. `assets/job.js` does the asking."""

import hashlib
import secrets
from dataclasses import dataclass
from typing import Any

from dash import Input, Output, ctx, dcc
from dash.development.base_component import Component

from cofail_app.components.controls import action, attrs
from cofail_app.components.elements import html
from cofail_app.hosting import jobs
from cofail_app.hosting.jobs import Job, Status


@dataclass(frozen=True)
class Followed:
    box: Any
    """For the box's output."""
    status: Status
    changed: bool
    """False while only the progress has moved, so that the rest of the page can be left alone."""
    job: Job
    immediate: Any = None
    """The result of work that was done within the request."""

    @property
    def result(self) -> Any:
        """The job's result, or None until the job is done."""
        if self.immediate is None and self.status.state == "done":
            return jobs.result(self.job)
        return self.immediate

    @property
    def partial(self) -> Any:
        return jobs.partial(self.job) if self.status.active and self.status.partials else None


class JobBox:
    """Put `layout()` in the page. A callback with `output` and `input` calls `follow`, and runs until the job ends.

    A callback that has no job to follow gives the output None.
    """

    def __init__(self, name: str) -> None:
        self.name = name
        self.output = Output(name, "children")
        self.input = Input(f"{name}-ask", "data")

    def layout(self) -> Component:
        return html.Div([html.Div(id=self.name), dcc.Store(id=f"{self.name}-ask")], className="job-holder")

    def follow(
        self, job: Job, asked: Any, *, view: object = "", button: str | None = None, quick: bool = False
    ) -> Followed:
        """Start, poll or cancel the job. `asked` is the input's value, and `view` is whatever else the page depends on.

        With no `button` to press, the job starts by itself. `quick` work is done within the request, so that it never
        waits behind a large job.
        """
        if quick and (result := jobs.at_once(job)) is not None:
            return Followed(None, Status("done", 1.0), True, job, result)
        asked = asked if isinstance(asked, dict) else {}
        viewer, was, shown, wish = (str(asked.get(name, ""))[:64] for name in ("viewer", "job", "shown", "wish"))
        if list(ctx.triggered_prop_ids) != [f"{self.name}-ask.data"]:
            wish = ""
        if was and was != job.key:
            jobs.cancel(was, viewer)  # the visitor has moved on
            wish = "" if wish == "poll" else wish
        status = jobs.status(job, viewer if wish and viewer else "new")
        if wish == "cancel" and status.state != "done":
            jobs.cancel(job, viewer)
            status = Status("cancelled", text="Cancelled.")
        elif wish == "start" or (button is None and not wish) or (wish == "poll" and status.state == "idle"):
            # A job that is gone without a word went with the cache, and can simply run again.
            status = jobs.start(job)
        elif not wish and status.state == "cancelled":
            status = Status("idle")
        phase = hashlib.sha256(repr((job.key, status.active or status.state, status.partials, view)).encode())
        marks = attrs(
            data_job=job.key if status.active else "",
            data_ask=f"{self.name}-ask",
            data_phase=phase.hexdigest(),
            data_answer=secrets.token_hex(4),
        )
        box = html.Div(_contents(job, status, button), className=f"job {status.state}", **marks)
        return Followed(box, status, wish != "poll" or shown != phase.hexdigest(), job)


def _contents(job: Job, status: Status, button: str | None) -> list[Component]:
    if status.state == "done":
        return []
    if status.state == "idle":
        return [action(button or "Start", "startJob", className="button primary")]
    if status.active:
        bar = html.Progress(value=f"{status.share:.3f}", max="1", **attrs(aria_label="Progress"))
        text = f"{status.text or 'Working'}…" + (f" {status.share:.0%}" if status.share > 0 else "")
        return [bar, html.Span(text, className="muted"), action("Cancel", "cancelJob", className="button small")]
    said: list[Any] = [html.P(status.text)]
    if status.command:
        said.append(html.P(["On your own machine, run ", html.Code(status.command)]))
    message = html.Div(said, role="alert", className="notice" if status.state == "failed" else "muted")
    return [message] if jobs.refusal(job) else [message, action("Start again", "startJob")]
