"""Runs the model on a folder in the background, and keeps what came of it."""

from dataclasses import replace
from pathlib import Path
from typing import NamedTuple, Unpack

from psygnal import Signal

from napari_fuzzyseg import _batch
from napari_fuzzyseg._batch import Outcome, Report, Step
from napari_fuzzyseg.project import Lineage, Picture, ProjectState, calibration_of

from .._anchoring import Painted
from .._images import Images
from .._jobs import Host, Job, Lane, in_words
from .._results import Results
from .._status import Status
from .._training import Training
from ..measuring import Measuring, Stamp, Table, clipboard_text, save_csv
from ._overview import overview, short_name
from ._plan import Changes, Plan, batch_images, chosen_axes


class _Asked(NamedTuple):
    stamp: Stamp
    chosen: object
    plan: Plan
    spacing: dict[str, float]  # in place of the files'


class FolderRun:
    plan_changed = Signal()  # or the count of its files
    outcomes_changed = Signal()
    state_changed = Signal()  # running, stopped or out of date
    copied = Signal(str)

    def __init__(
        self,
        state: ProjectState,
        images: Images,
        training: Training,
        results: Results,
        measuring: Measuring,
        host: Host,
    ) -> None:
        self._state, self._images, self._training, self._results = state, images, training, results
        self._basis, self.choices = measuring.basis, measuring.choices
        self.plan, self.status, self.report = Plan(), Status(), Report()
        self.found = ""  # how many images the folder holds, or why none
        self.running = self.stopped = False
        self.outdated: str | None = None  # why
        self.table: Table | None = None  # once a run is through
        self._of_records: list[Outcome] = []
        self._asked: _Asked | None = None
        self._usual_axes: str | None = None
        self._example: Picture | None = None
        self._chosen_for: set[Lineage] | None = None  # the images when the folders were settled
        self._counting = Lane(host, lambda error: self._show_count(in_words(error)))
        self._lane = Lane(host, self._fail)  # A run may take hours, so it gets no shared worker.
        self._basis.watch(self._review)
        self.choices.changed.connect(self._review)
        images.switched.connect(self._review)

    @property
    def busy(self) -> bool:
        return self._lane.busy or self._counting.busy

    @property
    def written_to(self) -> Path | None:
        return self._asked.plan.target if self._asked and self.report.outcomes else None

    @property
    def example(self) -> Picture | None:
        """The image that was in view when `like_current` was chosen, or else the one that is."""
        if not self.plan.like_current or (chosen := self._example) is None:
            return self._images.current
        return next((own for own in self._images.all if own.lineage is chosen.lineage), chosen)

    @property
    def given_spacing(self) -> dict[str, float]:
        """What the last run used in place of the files' own."""
        return self._asked.spacing if self._asked else {}

    def name_of(self, outcome: Outcome) -> str:
        assert self._asked and self._asked.plan.source
        return short_name(outcome, self._asked.plan.source)

    def outcome_in(self, row: int) -> Outcome:
        assert self.table is not None
        return self._of_records[self.table.records[row]]

    def axes_of(self, outcome: Outcome) -> str | None:
        """How the run read a file that does not name its axes."""
        return outcome.image.axes or self._usual_axes

    def problems(self) -> list[str]:
        """The images that failed, and then what was noticed about the others."""
        failed = [(own, in_words(own.error)) for own in self.report.outcomes if own.error]
        noted = [(own, text) for own in self.report.by_doubt for text in own.warnings]
        return [f"Failed: {_naming(self.name_of(own), text)}" for own, text in failed] + [
            _naming(self.name_of(own), text) for own, text in noted
        ]

    def choose(self, **changes: Unpack[Changes]) -> None:
        plan = self.plan = replace(self.plan, **changes)
        if "like_current" in changes:
            self._example = self._images.current
        if changes.keys() & {"source", "destination"}:
            self._keep_folders()
        if changes.keys() & {"source", "subfolders"}:
            self.found = ""
            self._counting.cancel()
            if plan.source is not None:
                self._counting.start(
                    lambda job: job.hand_over(self._show_count, _images(len(plan.files())))
                )
        self.plan_changed.emit()
        self._review()

    def suggest_source(self) -> None:
        """The folder of the image in view, unless one was chosen or run for this project."""
        picture = self._images.current
        if self.running or picture is None or not picture.parts[0].path:
            return
        project = {own.lineage for own in self._state.pictures}
        was_for_it = self._chosen_for is not None and (
            not self._chosen_for or not project.isdisjoint(self._chosen_for)
        )
        folder = Path(picture.parts[0].path).absolute().parent
        if self.plan.source is None or not (was_for_it or folder == self.plan.source):
            if self._chosen_for is not None:  # The old results must not be replaced unasked.
                self.choose(destination=None, like_current=False)
            self.choose(source=folder)
            self._chosen_for = None

    def start(self) -> None:
        """Images that an earlier run finished with the same model and options are skipped."""
        plan, asked, target = self.plan, self._now(), self.plan.target
        if self.running:
            raise ValueError("A run is under way. Wait for it, or cancel it.")
        if plan.source is None or target is None:
            raise ValueError("Choose the folder that holds the images first.")
        final, options = self._training.final(), self.choices.options()
        example = (self.example or self._images.require()) if plan.like_current else None
        pictures: list[Picture] = [] if self._results.model_alone else self._state.painted
        painted = [Painted.now(picture, self._state) for picture in pictures]

        def work(job: Job) -> None:
            files, model = plan.files(), final(job.check)
            known = [own.known_to(model.classes_.tolist()) for own in painted]
            order = _batch.Job(
                model,
                list(batch_images(files, known)),
                target,
                plan.all_outputs(options is not None),
                options,
                plan.format,
                axes=chosen_axes(example) if example else None,
                all_scenes=True,
                spacing=asked.spacing,
            )

            self._usual_axes = order.axes or model.summary_["axes"]

            def progress(step: Step) -> None:
                job.check()
                job.hand_over(self._show_step, step)

            report = _batch.Batch(order, progress, lambda own: job.hand_over(self._add, own)).run()
            assert plan.source is not None
            job.hand_over(self._finish, report, *overview(_sound(report), plan.source))

        self._asked, self.report, self.table, self.outdated = asked, Report(), None, None
        self.running, self.stopped = True, False
        self._keep_folders()
        self.status.say("Getting ready...", 0.0)
        self._lane.start(work)
        self.outcomes_changed.emit()
        self.state_changed.emit()

    def cancel(self) -> None:
        if self.running:
            self._lane.cancel()
            done = _images(len(_sound(self.report)))
            self.status.say(f"Stopped after {done}. Resume goes on from there.")
            self._end(stopped=True)

    def copy(self) -> None:
        frame = self._valid().as_shown()
        self.copied.emit(clipboard_text(frame))
        self.status.say(f"Copied {len(frame):,} rows. Paste them into a spreadsheet.")

    def save_table(self, path: Path) -> None:
        save_csv(self._valid().as_shown(), path)
        self.status.say(f"Saved {path}.")

    def close(self) -> None:
        self._lane.cancel()
        self._counting.cancel()

    def _valid(self) -> Table:
        if self.table is None:
            raise ValueError("There is no table yet. Press Run.")
        if self.outdated:
            raise ValueError(f"The table is out of date: {self.outdated}. Run again first.")
        return self.table

    def _keep_folders(self) -> None:
        self._chosen_for = {picture.lineage for picture in self._state.pictures}

    def _now(self) -> _Asked:
        example = self.example if self.plan.like_current else None
        spacing = dict(calibration_of(example).spacing) if example else {}
        return _Asked(self._basis.stamp(), self.choices.now, self.plan, spacing)

    def _review(self) -> None:
        reason = None
        if (asked := self._asked) is not None:
            now = self._now()
            reason = asked.stamp.difference(now.stamp)
            if reason is None and asked != now:
                reason = "the folder or the options have changed"
        if reason != self.outdated:
            self.outdated = reason
            self.state_changed.emit()

    def _show_count(self, text: str) -> None:
        self.found = text
        self.plan_changed.emit()

    def _show_step(self, step: Step) -> None:
        failed = len(self.report.failed)
        note = f" ({failed} failed)" if failed else ""
        self.status.say(f"{step.number} of {step.total}{note}: {step.name}", step.overall)

    def _add(self, outcome: Outcome) -> None:
        self.report.outcomes.append(outcome)
        self.outcomes_changed.emit()

    def _finish(self, report: Report, table: Table, of_records: list[Outcome]) -> None:
        self.report, self._of_records = report, of_records
        self.table = table if of_records else None
        done, failed = _sound(report), [self.name_of(own) for own in report.failed]
        text = f"Done: {_images(len(done))}"
        if skipped := sum(own.was_finished for own in done):
            text += f" ({skipped} from the last run)"
        if counts := [own.n_objects for own in done if own.n_objects is not None]:
            text += f", {sum(counts):,} objects"
        if failed:
            text += f". {len(failed)} failed: {', '.join(failed[:2])}{'..' * (len(failed) > 2)}"
        self.status.say(f"{text}.", problem=bool(failed))
        self.outcomes_changed.emit()
        self._end(stopped=False)

    def _fail(self, error: Exception) -> None:
        self.status.complain(error)
        self._end(stopped=bool(self.report.outcomes))

    def _end(self, stopped: bool) -> None:
        self.running, self.stopped = False, stopped
        self.state_changed.emit()


def _naming(name: str, message: str) -> str:
    return message if message.startswith(f"{name} ") else f"{name}: {message}"


def _sound(report: Report) -> list[Outcome]:
    return [outcome for outcome in report.outcomes if not outcome.error]


def _images(count: int) -> str:
    return f"{count:,} image{'s' * (count != 1)}"
