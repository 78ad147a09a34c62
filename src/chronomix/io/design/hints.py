"""What words suggest: the one table of hints. The structure of the columns has the last word."""

import re
from collections.abc import Iterable
from itertools import chain

from chronomix.io.text import column_names as usual
from chronomix.io.text.column_names import NameFamily

# Scores of a role: one that runs unasked, one that would need support, and one that the user gave.
STRONG, WEAK, GIVEN = 3.0, 1.0, 9.0
# A reading runs if it leads every other by this much.
MARGIN = 1.5
# The score of having no time axis, and the least that a column needs to be the time unasked.
NO_TIME = 1.0
CLEAR_TIME = NO_TIME + MARGIN

_ID = r"s?(id|no|nr|num|number|name|code|identifier)?"
_WORK = "seq|sequencing|lib|library|prep|libraryprep|extraction|isolation|processing|scan|run"
AGE = NameFamily(r"age\w*|\w*age(in)?(days|weeks|months|years)|(donor|patient|subject)age")
DATE = NameFamily(r"\w*((?<!candi)(?<!vali)date|datum|fecha)\w*|timestamp")
ANIMAL = NameFamily(rf"(animal|mouse|mice|rat|pig|cow|sheep|horse|monkey|macaque|nhp|fish){_ID}")
SEX = NameFamily(r"sex|gender")
# One animal can't have two levels of these, and commonly has several of those.
INBORN = NameFamily(r"(\w*genotype|strain|cultivar|ecotype|species|breed|sex|gender)\w*")
BODY_PART = NameFamily(r"\w*(tissue|organ|celltype|site|region|fraction|compartment|fluid)\w*")

# The first family that holds a column's name gives its scores. A time's depends on its entries too.
_HINTS: tuple[tuple[NameFamily, dict[str, float]], ...] = (
    (usual.TIME_UNIT, {"nothing": STRONG}),
    (usual.MEASURED, {"measurement": STRONG}),
    (
        NameFamily(
            r"\w*(survival|retention|followup|relapse|birth|death|\wdiagnos|diagnos\w{3}|enrol)\w*"
        ),
        {"measurement": STRONG},
    ),
    (
        NameFamily(r"(run|os|pfs|rfs|dfs)time\w*|\w*(?<!dis)order|passage\w*"),
        {"measurement": STRONG},
    ),
    (NameFamily(rf"(seq|sequencing)?lane{_ID}"), {"batch": STRONG, "technical": WEAK}),
    (
        NameFamily(
            rf"""\w*batch\w*|\w*({_WORK}|submission|update)(date|day)\w*|date(of)?({_WORK})\w*
            |({_WORK}|ms|tmt)?(run|plate|flowcell|plex|chip|slide|cartridge|kit){_ID}
            |operator|technician|block"""
        ),
        {"batch": STRONG},
    ),
    (usual.INJECTION, {"technical": STRONG}),
    (usual.REPLICATE, {"replicate": STRONG}),
    (usual.SUBJECT, {"subject": STRONG}),
    (ANIMAL, {"subject": STRONG}),
    (
        NameFamily(
            rf"""(cage|litter|family|dam|culture|clone|flask|dish|tank|pen|pot|plot|colony
            |(bio)?reactor|differentiation|period){_ID}"""
        ),
        {"unit": STRONG},
    ),
    (AGE, {"time": WEAK}),
    (NameFamily(r"time\w{0,9}"), {"time": 5.0}),
    (usual.TIME, {"time": 4.5}),
    (NameFamily(r"\w*duration\w*|(incubation|exposure|recovery)(period)?"), {"time": STRONG}),
    (usual.STAGE, {"time": CLEAR_TIME}),
    (DATE, {"time": CLEAR_TIME, "batch": WEAK}),
    (NameFamily(r"(strain|(cell)?line|isolate)s?(name|id)?"), {"factor": STRONG, "unit": 2.5}),
    (usual.CONDITION, {"factor": STRONG}),
    (
        NameFamily(
            r"arm|stim|disease|temperature|temp|species|variety|regimen|vaccine|intervention"
            r"|mutant"
        ),
        {"factor": STRONG},
    ),
    (NameFamily(r"(bio)?(sample|library|specimen)s?(id|name)?"), {"library": STRONG}),
    (usual.SAMPLE, {"nothing": STRONG}),
    (SEX, {"nothing": WEAK}),
    (NameFamily(r"label|description"), {"nothing": WEAK}),
    (
        NameFamily(
            r"""aid|eweight|eorder|sourcename|\w*((?<!pro)file|path(?![owy])|fastq|colou?r)\w*
            |\w*(barcode|index)\w*|well\w*|\w*(?<!com)(?<!ex)position|row|col|column|notes?
            |comments?|instrument\w*|platform|sequence|race|ethnicity|channel|dye"""
        ),
        {"nothing": STRONG},
    ),
)
# These hold for a word within a longer name, such as "Stim.time" or "treatment_group".
_WORD_HINTS: tuple[tuple[NameFamily, dict[str, float]], ...] = (
    (NameFamily(r"time|timepoints?|hours?|days?|weeks?|minutes?|[hd]pi|zt"), {"time": 4.0}),
    (usual.REPLICATE, {"replicate": STRONG}),
    (NameFamily(r"treatment|genotype|condition|diet|tissue|infection"), {"factor": STRONG}),
    (NameFamily(r"id|ids"), {"subject": WEAK}),
)

_CONTROL = re.compile(
    r"wt|wildtype|wild|ctrl|ctl|control|con|mock|sham|veh|vehicle|placebo|dmso|pbs|saline"
    r"|un(treated|stim|stimulated|infected)|ko|kd|mut|mutant|treated|infected|healthy"
    r"|none|drug|chow|hfd|lps"
)
# A mock or a vehicle is commonly harvested with the treated samples, and so is no start.
START = re.compile(
    r"(?i)control|ctrl|ctl|baseline|bl|basal|before|pre[ _-]?(treatment|dose)?|start|initial|naive"
    r"|un(treated|stim|stimulated|infected|induced|stressed)"
)
# The label of a sample whose subject or unit is not known.
UNKNOWN = "unknown"
# Words that name batches, and no conditions.
BATCH_LABEL = re.compile(
    r"(?i).*\d.*|.|[ivx]+|(.*[ _.-])[a-z]|.*(batch|run|plate|set|round|seq|pilot|main|repeat).*"
    r"|old|new|early|late|original|extra|one|two|three|first|second|third|discovery|validation"
    r"|spring|summer|autumn|fall|winter|(jan|feb|mar|apr|may|jun|jul|aug|sep|oct|nov|dec)[a-z]*"
    r"|(mon|tues|wednes|thurs|fri)day"
)
UNTIMED = re.compile(r"(?i)untimed|healthy([ _-]?(donor|control)s?)?|hc|hd")
# Wells that hold no sample of the study. The first of the two kinds never does.
CHECK = re.compile(r"(?i)(?<![a-z])(qc|ntc)(?![a-z])")
BLANK_OR_POOL = re.compile(
    r"(?i)(?<![a-z])(blank|blk|empty|solvent|pool(ed)?|bridge|standard|std|calibrator"
    r"|(neg|pos)[a-z]*[ _.-]?(control|ctrl)|control[ _.-]?(well|sample))s?(?![a-z])"
)


def hints_of(name: str) -> dict[str, float]:
    """Return the score of each role that a column's name suggests. It may suggest none."""
    spaced = re.sub(r"(?<=[a-z])(?=[A-Z])", " ", usual.unwrapped(name))
    words = re.findall(r"[^\W\d_]+", spaced)
    whole = (scores for family, scores in _HINTS if name in family)
    within = (scores for family, scores in _WORD_HINTS if any(word in family for word in words))
    return dict(next(chain(whole, within), {}))


def name_a_treatment(labels: Iterable[str]) -> bool:
    """Whether one of the labels has a word such as "control" or "ko"."""
    words = {word for label in labels for word in re.findall(r"[a-z]+", label.lower())}
    return any(map(_CONTROL.fullmatch, words))
