"""Messages and settings in the page's words. They are written with flags, and the page has none."""

import json
import os
import re
from collections.abc import Collection
from pathlib import Path
from typing import Any

from chronomix.app.settings import FILE_ROLES, FILES, KINDS, OPTIONS, SHEET, Correction
from chronomix.errors import InputError, Question
from chronomix.io.design.corrections import ENTRY, LEAVE_OUT
from chronomix.messages import FLAG, listing

# The words that lead up to a flag decide how it is put.
_LED_FLAG = re.compile(
    rf"(?P<lead>\b(?i:give|with|fewer|other|another|a|any of|none of) )?(?:{FLAG.pattern})"
)
_COMMAND = re.compile(r"`chronomix |--write-samples| FILE`")
_ASIDE = re.compile(r" \([^()]*\)|; [^;()]*?(?=\.(?:\s|$))")
_SENTENCE_END = re.compile(r"(?<=[.?])\s+(?=[A-Z`(-])")
_SHEET_AND_FLAG = re.compile(r"(?<=sheet)(?: with --samples| \(--samples\))(?!-)")
_PHRASES = {"samples": "a sample sheet", "times": "a column of times"}
_PHRASES |= {name: f"a file marked “{own}”" for name, own in FILE_ROLES.items() if name != SHEET}


def in_words(message: str, folder: object, without: Collection[str] = ()) -> str:
    """Return the message with the page's settings for its flags, and the user's names for files.

    Advice that the page can't follow is left out, and so is that about the options `without`.
    folder: that of the run.
    """
    uploads = f"{Path(str(folder), FILES)}{os.sep}"
    # A long path has lost its start.
    ends = "|".join(re.escape(uploads[start:]) for start in range(len(uploads)))
    text = re.sub(rf"…(?:{ends})|{re.escape(uploads)}|input[/\\]files[/\\]", "", message)
    text = _SHEET_AND_FLAG.sub("", text.replace(str(folder), ""))
    text = text.replace("give it with --samples", f"mark it as “{FILE_ROLES[SHEET]}”")
    text = text.replace("--no-shared-start", "`--shared-start no`").replace("``", "`")

    def cannot_be_followed(part: str) -> bool:
        names = {_name(found) for found in FLAG.finditer(part)}
        usable = names & {*OPTIONS, *_PHRASES} - {*without}
        return bool(_COMMAND.search(part)) or bool(names and not usable)

    text = _ASIDE.sub(lambda found: "" if cannot_be_followed(found[0]) else found[0], text)
    cause, *others = _SENTENCE_END.split(text)
    return " ".join(
        map(_respelt, [cause, *(each for each in others if not cannot_be_followed(each))])
    )


def _name(flag: re.Match[str]) -> str:
    return (flag["name"] or flag["bare"]).replace("-", "_")


def _respelt(sentence: str) -> str:
    """Only the first setting of a sentence is called one."""
    articles = iter(["the setting "])

    def in_place_of(flag: re.Match[str]) -> str:
        name, lead = _name(flag), flag["lead"] or ""
        values = (flag["values"] or "").replace(f" --{flag['name']} ", ", ")
        if lead.lower() not in ("", "give ", "with "):
            return f"{lead}{'the ' * lead.endswith('of ')}{name.replace('_', ' ')}"
        if name in _PHRASES and (name not in OPTIONS or lead == "with "):
            words = lead.replace("with", "in") + _PHRASES[name]
        elif lead.lower() == "give " and values and name != "relabel":
            label, _, value = setting_in_words(name, values).partition(": ")
            words = f"{'Set' if lead.istitle() else 'set'} “{label}” to {value}"
        else:
            words = f"{lead}{next(articles, '')}“{setting_in_words(name, values)}”"
        return words if flag.start() else words[0].upper() + words[1:]

    return _LED_FLAG.sub(in_place_of, sentence).replace("`", "")


def setting_in_words(name: str, value: Any) -> str:
    """As in "Column of times: Week"."""
    label = OPTIONS.get(name, name.replace("_", " ").capitalize())
    if isinstance(value, bool):
        value = "yes" if value else "no"
    if value == "":
        return label
    values = value if isinstance(value, list | tuple) else [value]
    if name == "relabel":
        return f"Read {listing(map(_relabelling, values), 4)}"
    return f"{label}: {listing([KINDS.get(value, value)] if name == 'values' else values, 4)}"


def _relabelling(entry: str) -> str:
    """entry: as in "old=new", "column:sample=new", or "column:=new" for a column's blanks."""
    old, _, new = entry.partition("=")
    if old.endswith(":"):
        return f"a blank {old[:-1]} as {new}"
    return f"{old} as {'it stands' if new in (old, old.partition(':')[2]) else new}"


def corrections_in_words(corrections: list[Correction]) -> str:
    """As in "Corrected: hour; Left out: L05"."""
    columns = {column: None for _, _, column, _ in corrections if column}
    left_out = [sample for change, sample, _, _ in corrections if change == LEAVE_OUT]
    # Other columns may only be held to the roles that they had.
    entered = {column: None for change, _, column, _ in corrections if change == ENTRY}
    parts = {"Corrected": [*(entered or columns)], "Left out": left_out}
    return "; ".join(f"{label}: {listing(names, 4)}" for label, names in parts.items() if names)


def obstacle(error: InputError, folder: object) -> dict[str, Any]:
    """Return an error or a question for the page, which has a button for each choice."""
    choices = error.choices if isinstance(error, Question) else []
    # The buttons stand in for advice on their options, unless the text leads up to them.
    offered = {name for choice in choices for name in choice if not error.args[0].endswith(":")}
    return {
        "text": in_words(error.args[0], folder, without=offered),
        "choices": [
            {
                "arguments": json.dumps(choice),
                "label": "; ".join(setting_in_words(*pair) for pair in choice.items()),
                "meaning": in_words(getattr(choice, "meaning", ""), folder),
            }
            for choice in choices
        ],
    }
