"""A run's files under its settings, taken through the first steps of `cluster` itself."""

import json
from collections.abc import Callable
from dataclasses import dataclass, field
from functools import cached_property, lru_cache
from inspect import signature
from typing import Any

import numpy as np

from chronomix.app.runs import Run
from chronomix.app.settings import FILE_ROLES
from chronomix.data.expression import Expression
from chronomix.data.references import references
from chronomix.data.samples import Samples, samples_of
from chronomix.data.sheet import TypedSheet
from chronomix.data.time_course import TimeCourse
from chronomix.errors import InputError, held_warnings
from chronomix.findings.questions import Questions
from chronomix.genes.study import Study
from chronomix.io.reading import read
from chronomix.messages import on_the_page
from chronomix.mixture.estimator import TimeCourseMixture
from chronomix.options import record_of
from chronomix.parallel.threads import one_thread
from chronomix.pipeline import steps
from chronomix.pipeline.log import Log
from chronomix.pipeline.options import GeneOptions, QuestionOptions

# Naming an outcome may settle a question of reading.
_READING = {*signature(read).parameters, "outcome"}


@dataclass(eq=False)
class Attempt:
    """What a step gave, or else the error that it ended with; and its warnings."""

    found: Any = None
    error: InputError | None = None
    warnings: list[str] = field(default_factory=list)

    @classmethod
    def of(cls, work: Callable[[], Any]) -> "Attempt":
        with on_the_page(), held_warnings() as warnings, one_thread():
            try:
                return cls(work(), None, warnings)
            except InputError as error:
                return cls(None, error.with_traceback(None), warnings)


@dataclass(eq=False)
class Reading:
    """arguments: those of `cluster`. Each later step is taken when it is first asked for."""

    arguments: dict[str, Any]
    first: Attempt

    @property
    def course(self) -> TimeCourse | None:
        """None unless the design is settled."""
        course: TimeCourse | None = self.first.found
        return course if course is not None and course.question is None else None

    @property
    def typed(self) -> TypedSheet | None:
        return (self.first.error or self.first.found).typed

    @cached_property
    def normalizing(self) -> Attempt:
        if self.first.error:
            return Attempt(error=self.first.error)
        return Attempt.of(lambda: steps.normalized_course(self.first.found, self.arguments))

    @property
    def expression(self) -> Expression | None:
        return self.normalizing.found

    @cached_property
    def checking(self) -> Attempt:
        """Its error is whatever holds the run up."""
        if (expression := self.expression) is None:
            return Attempt(error=self.normalizing.error)

        def check() -> None:
            genes = record_of(GeneOptions, self.arguments)
            own = record_of(QuestionOptions, self.arguments)
            steps.check_choice(expression, genes, TimeCourseMixture(), Log(verbose=False))
            if own != QuestionOptions():
                Questions.of(expression, Study.learn(expression).design, **vars(own))

        return Attempt.of(check)

    @cached_property
    def plain_samples(self) -> Samples | None:
        """As they were read, before the values are looked at."""
        if self.course is None:
            return None
        return samples_of(self.course, np.arange(self.course.values.shape[1]), ())


def possible_controls(samples: Samples) -> list[str]:
    """The conditions, and the levels of one factor, that the others can be set against."""
    levels = (level for own in samples.factors.values() for level in own.values())
    names = dict.fromkeys([*levels, *samples.arms]) if samples.arms[1:] else ()
    return [name for name in names if Attempt.of(lambda: references(samples, name)).found]  # noqa: B023


def reading_of(run: Run) -> Reading:
    """The latest is kept, so the files are read again only if that may give something else."""
    settings = run.state.settings
    stamps = [(name, own.st_ino, own.st_mtime_ns) for name, own in run.uploads().items()]
    try:
        tables = settings.tables()
    except InputError as error:
        return Reading({}, Attempt(error=error))
    return _reading(
        run, json.dumps([tables, stamps, settings.corrections]), json.dumps(settings.arguments())
    )


def forget_readings() -> None:
    """Leave the memory to the run."""
    _reading.cache_clear()
    _read.cache_clear()


@lru_cache(maxsize=1)
def _reading(run: Run, files: str, all_arguments: str) -> Reading:
    arguments = json.loads(all_arguments)
    for name in arguments.keys() & {*FILE_ROLES, "corrections"}:
        arguments[name] = str(run.folder / arguments[name])
    own = {name: value for name, value in arguments.items() if name in _READING}
    return Reading(arguments, _read(run, files, json.dumps(own)))


@lru_cache(maxsize=1)
def _read(run: Run, files: str, arguments: str) -> Attempt:
    tables = [run.folder / path for path in json.loads(files)[0]]
    source = tables if tables[1:] else tables[0]
    return Attempt.of(lambda: steps.read_course(source, json.loads(arguments)))
