"""Trying a question's answers, so that each one that is offered works as it is printed."""

from collections.abc import Callable, Iterable, Iterator, Mapping
from dataclasses import replace
from itertools import count, islice
from typing import Any, TypeVar

from chronomix.data.description import design_in_words
from chronomix.data.time_course import TimeCourse
from chronomix.errors import Choice, InputError, Question, held_warnings, numbered

WAY_OUT = (
    "`chronomix inspect --write-samples FILE` writes the design as understood, to correct and give "
    "back with --samples."
)
Arguments = dict[str, Any]
Found = TypeVar("Found")
Attempt = Callable[[Mapping[str, Any]], TimeCourse]

# An answer adds to what these arguments already hold. Any other is answered once.
_LISTS = {"ignore", "relabel"}
_MOST_CHOICES, _MOST_TRIES = 8, 24
# One answer may lead to another question. Only the likeliest few of its answers are followed.
_MOST_FOLLOWED = 3
# More samples than this are easier to delete from the sheet than to list in a command.
_MOST_IGNORED = 24


def with_tried_choices(attempt: Attempt, arguments: Mapping[str, Any]) -> TimeCourse:
    """Return what `attempt` reads. A question keeps only the choices that settle it for good."""
    try:
        course = attempt(arguments)
    except Question as question:
        _offer(question, _distinct_designs(attempt, arguments, question.choices))
        raise
    if course.question is None:
        return course
    choices = _distinct_designs(attempt, arguments, course.choices)
    asked = f"{course.question}{numbered(choices)}\n{WAY_OUT}"
    return replace(course, question=asked, choices=tuple(choices))


def with_working_choices(attempt: Callable[[Arguments], Found]) -> Found:
    """Return what `attempt` gives with no answer. The choices of a question keep their meanings."""
    try:
        return attempt({})
    except Question as question:
        _offer(question, [choice for choice, _ in _complete(attempt, {}, question.choices)])
        raise


def _offer(question: Question, choices: list[Choice]) -> None:
    question.choices, question.args = choices, (question.args[0] + numbered(choices),)


def _complete(
    attempt: Callable[[Arguments], Found], given: Mapping[str, Any], offered: Iterable[Arguments]
) -> Iterator[tuple[Choice, Found]]:
    """Yield the answers that work, each joined to those of any question that it leads to."""
    tries = count()

    def follow(so_far: Choice, choices: Iterable[Choice]) -> Iterator[tuple[Choice, Found]]:
        for choice in choices:
            whole = Choice(so_far | choice, f"{so_far.meaning} {choice.meaning}".strip())
            for name in _LISTS.intersection(choice):
                earlier = so_far.get(name, given.get(name) or ())
                whole[name] = list(dict.fromkeys([*earlier, *choice[name]]))
            adds = whole != so_far and (choice.keys() & so_far.keys()) <= _LISTS
            is_short = len(choice.get("ignore", ())) <= _MOST_IGNORED
            if not (adds and is_short) or next(tries) >= _MOST_TRIES:
                continue
            try:
                with held_warnings():
                    found = attempt(whole)
            except Question as further:
                yield from islice(follow(whole, further.choices), _MOST_FOLLOWED)
            except InputError:
                continue
            else:
                yield whole, found

    return follow(Choice({}), map(Choice, offered))


def _distinct_designs(
    attempt: Attempt, arguments: Mapping[str, Any], offered: Iterable[Arguments]
) -> list[Choice]:
    """Return the choices that give a design of their own, each with that design in words."""
    seen: set[tuple[Any, ...]] = set()

    def new_design(choice: Arguments) -> TimeCourse:
        course = attempt({**arguments, **choice})
        course.require_design()
        outcome = (*_outcome(course), choice.get("encoding"))
        if outcome in seen or not _can_be_analysed(course):
            raise InputError("This answer is not worth offering.")
        seen.add(outcome)
        return course

    found = islice(_complete(new_design, arguments, offered), _MOST_CHOICES)
    return [Choice(choice, design_in_words(course)) for choice, course in found]


def _outcome(course: TimeCourse) -> tuple[Any, ...]:
    """Return what two answers must differ in, for both to be offered."""
    per_sample = (course.values.columns, course.times, course.conditions, course.subjects)
    labels = (None if entries is None else tuple(entries) for entries in per_sample)
    return *labels, course.values.sum().sum(), len(course.values), course.stages, course.time_unit


def _can_be_analysed(course: TimeCourse) -> bool:
    """Whether there are several times, or else several groups of replicates."""
    if course.times is not None:
        return len(set(course.times)) > 1
    return 1 < len(set(course.conditions)) < len(course.conditions)
