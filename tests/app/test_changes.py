"""Whatever is dropped, edited, answered and undone, the design shown is the design that runs."""

import json
import re
import shutil
import time
from contextlib import chdir
from itertools import product
from pathlib import Path
from unittest.mock import patch

import numpy as np
import pandas as pd
import pytest

import chronomix
from chronomix.app.changes import Change
from chronomix.app.design import coming_design, finished_design
from chronomix.app.queue import Job, Queue
from chronomix.app.runs import Runs
from chronomix.cli.main import main
from chronomix.genes.contrast_text import contrast_weights
from chronomix.genes.study import Study

pytestmark = pytest.mark.filterwarnings("ignore::chronomix.ChronomixWarning")
RELEASED = Path(__file__).parents[1] / "results/released/format3_app"


class Reached(Exception):
    pass


class User:
    """Does what the page would."""

    def __init__(self, run):
        self.run, self._shown = run, {}

    def drop(self, files):
        for name, content in files.items():
            self.run.place_for(name).unlink(missing_ok=True)
            self.run.place_for(name).write_bytes(
                content if isinstance(content, bytes) else content.encode()
            )
        self.run.update(arrived=list(files))
        return self.change("files")

    def change(self, kind, /, **details):
        change = Change(self.run)
        change.make({"change": kind, **details})
        return change.notices

    def type(self, sample, column, value):
        self.change("entries", column=column, samples=[sample], values=[value])

    def paste(self, text, sample="", column=""):
        self.change("paste", text=text, sample=sample, column=column)

    def answer(self, label):
        choices = self.sees["obstacle"]["choices"]
        self.change(
            "answer", arguments=next(c["arguments"] for c in choices if label in c["label"])
        )

    @property
    def sees(self):
        """As the page, it asks again only once the run has changed."""
        if (state := repr(self.run.state)) not in self._shown:
            self._shown = {state: json.dumps(coming_design(self.run), allow_nan=False)}
        return json.loads(self._shown[state])

    @property
    def sheet(self):
        table = self.sees["table"]
        return pd.DataFrame(table["rows"], table["samples"], table["columns"])

    def runs(self):
        """Return the values and the control that the run's own command comes to test."""

        def stop(expression, _formula, choice, _log):
            raise Reached(expression, choice.reference)

        with chdir(self.run.folder), patch("chronomix.pipeline.steps.run_gene_tests", stop):
            try:
                main([*self.run.state.settings.words("again"), "--quiet"])
            except Reached as reached:
                return reached.args
            except SystemExit:
                return None, None


@pytest.fixture
def user(tmp_path):
    return User(Runs(tmp_path).new())


def table(names, seed=0, spread=0.0):
    """spread: of what each gene has in this file alone."""
    rng, levels = np.random.default_rng(seed), np.random.default_rng(0).normal(8, 1, (60, 1))
    values = levels + rng.normal(0, 0.2, (60, len(names))) + rng.normal(0, spread, (60, 1))
    return pd.DataFrame(values.round(3), columns=names).add_prefix("g", axis=0).to_csv(sep="\t")


def with_sheet(**columns):
    sheet = pd.DataFrame(product(*columns.values()), columns=list(columns))
    sheet.index = pd.Index([f"L{i:02}" for i in range(len(sheet))], name="sample")
    return {"values.tsv": table(list(sheet.index)), "samples.tsv": sheet.to_csv(sep="\t")}


HOURS = [f"{hour}h_r{r}" for hour in (0, 2, 6) for r in (1, 2)]
STUDIES = {
    "factorial": with_sheet(
        genotype=["wt", "ko"], treatment=["mock", "lps"], hour=[0, 2, 6], replicate=[1, 2]
    ),
    "two times": with_sheet(Subject=["P1", "P2"], Week=["W1", "W2"], Timepoint=["0h", "2h", "5h"]),
    "stages": with_sheet(genotype=["wt", "ko"], time=["es", "np", "nsc"], replicate=[1, 2]),
    "files": {"male.txt": table(HOURS, 1, 1), "female.txt": table(HOURS, 2, 1)},
    "names": {"values.tsv": table([f"{arm}_{name}" for arm in ("ctrl", "drug") for name in HOURS])},
    "shared start": {
        "values.tsv": table([f"ctrl_{n}" for n in HOURS] + [f"heat_{n}" for n in HOURS[2:]])
    },
    "one name twice": {"values.tsv": table(["0h", "0h", "2h", "2h", "6h", "6h"])},
    "injections": {"values.tsv": table([f"{name}_inj{i}" for name in HOURS for i in (1, 2)])},
}


def assert_shown_is_run(user):
    shown, (expression, control) = user.sees, user.runs()
    texts = [*shown["notes"], *shown["warnings"], json.dumps(shown["obstacle"])]
    assert not re.search(r"--[a-z]|`|input/|corrections\.tsv|run-\d", " ".join(texts))
    assert (expression is None) == bool(shown["obstacle"])
    if expression is None:
        return
    samples, roles = expression.samples, shown["table"]["roles"]
    assert [each["name"] for each in shown["samples"]] == list(samples.names)
    assert control is None or control in shown["controls"]
    assert [line["condition"] for line in shown["grid"]] == samples.arms
    for line in shown["grid"]:
        members = [sample for cell in line["cells"] for sample in cell["samples"]]
        assert sorted(members) == np.flatnonzero(samples.in_arm(line["condition"])).tolist()
        for name, cell in zip(shown["times"], line["cells"], strict=True):
            assert not name or all(name == time_of(samples, j) for j in cell["samples"])
    # The fields of the table say the same, read here without the reader.
    rows = sorted(row for each in shown["samples"] for row in each["rows"])
    assert rows == shown["table"]["used"]
    for j, each in enumerate(shown["samples"]):
        fields = list(zip(roles, shown["table"]["rows"][each["rows"][0]], strict=True))
        if samples.conditions[j] not in samples.untimed and not samples.untimed:
            levels = [field for role, field in fields if role == "factor"]
            assert samples.conditions[j] == ("_".join(levels) or "all")
            for typed in (field for role, field in fields if role == "time"):
                assert time_of(samples, j) == (typed if samples.stages else typed.strip("hW"))


def time_of(samples, j):
    return samples.stages[int(samples.times[j])] if samples.stages else f"{samples.times[j]:g}"


def random_step(user, rng):
    """Make a change, and see that it did what it says and nothing else."""

    def pick(options):
        return options[rng.integers(len(options))]

    shown, state = user.sees, user.run.state
    before, was = shown["table"], user.sheet
    sample, column = pick(before["samples"]), pick(before["columns"] or [""])
    kind = pick(["entry"] * 3 + ["use", "use", "role", "paste", "control", "undo", "drop"])
    if shown["obstacle"] and shown["obstacle"]["choices"] and rng.random() < 0.6:
        user.change("answer", arguments=pick(shown["obstacle"]["choices"])["arguments"])
        assert user.sees["obstacle"] != shown["obstacle"]
    elif kind == "entry" and column:
        value = pick([*was[column]] * 2 + ["?x", ""])
        user.type(sample, column, value)
        was.loc[sample, column] = value
        if "relabel" not in state.settings.options:
            assert user.sheet.equals(was)
    elif kind == "use" and len(before["used"]) > 3:
        wanted = pick([False, False, True])
        user.change("use", samples=[sample], wanted=wanted)
        assert user.sheet.equals(was)
        assert (before["samples"].index(sample) in user.sees["table"]["used"]) == wanted
    elif kind == "role" and column:
        role = pick(["factor", "nothing", "subject", "batch", "unit", "replicate"])
        user.change("role", column=column, role=role)
        assert user.sees["table"]["roles"][before["columns"].index(column)] == role
    elif kind == "paste":
        weights = pd.Series(rng.normal(20, 2, len(was)).round(2), was.index, name="weight")
        user.paste(weights[::-1].to_csv(sep="\t"))
        assert user.sheet["weight"].astype(float).equals(weights)
    elif kind == "control" and shown.get("controls"):
        user.change("option", name="reference", value=pick(shown["controls"]))
    elif kind == "undo" and state.earlier:
        user.change("undo")
    elif kind == "drop":
        files = pick(list(STUDIES.values()))
        for name in set(state.settings.roles) - set(files):
            user.change("remove", name=name)
        user.drop(files)
        assert not user.run.state.settings.corrections
    if kind in ("entry", "use") and not shown["obstacle"] and not user.sees["obstacle"]:
        now = user.sees["table"]
        varies = user.sheet.iloc[now["used"]].nunique() > 1
        pairs = zip(before["roles"], now["roles"], varies, strict=True)
        assert all(old == new for old, new, does in pairs if does)


@pytest.mark.parametrize("seed", range(len(STUDIES)))
def test_after_any_sequence_of_changes_the_design_shown_is_the_one_that_runs(user, seed):
    rng = np.random.default_rng(seed)
    user.drop(list(STUDIES.values())[seed % len(STUDIES)])
    # By the number of changes that can be undone.
    seen = {}
    for _ in range(12):
        depth = len(user.run.state.earlier)
        seen[depth] = user.sees | {"revision": 0}
        random_step(user, rng)
        assert_shown_is_run(user)
        if 0 < len(user.run.state.earlier) == depth - 1:
            assert user.sees | {"revision": 0} == seen[depth - 1]


def test_a_corrected_time_keeps_the_factors_and_the_control(user):
    user.drop(STUDIES["factorial"])
    user.change("option", name="reference", value="mock")
    before = user.runs()[0]
    user.type("L00", "hour", "2")
    after, control = user.runs()
    assert (after.samples.factors, control) == (before.samples.factors, "mock")
    assert str(Study.learn(after).design.formula) == str(Study.learn(before).design.formula)
    assert after.samples.times[0] == 2


def test_a_new_sheet_takes_the_place_of_the_old_one_and_of_its_corrections(user, tmp_path):
    files = STUDIES["factorial"]
    user.drop(files)
    user.type("L00", "hour", "2")
    again = User(Runs(tmp_path).new(like=user.run))
    assert (
        "read afresh"
        in again.drop({"samples.tsv": files["samples.tsv"].replace("\t6\t", "\t8\t")})[0]
    )
    again.type("L01", "hour", "2")
    assert again.runs()[0].samples.times[:6].tolist() == [0, 2, 2, 2, 8, 8]
    assert user.runs()[0].samples.times[:6].tolist() == [2, 0, 2, 2, 6, 6]
    again.drop({"mended.tsv": files["samples.tsv"].replace("\t6\t", "\t9\t")})
    assert again.sees["times"] == ["0", "2", "9"]


@pytest.mark.parametrize(
    ("study", "sample", "answer", "grid"),
    [
        ("files", "male_0h_r1", "conditions", {"female": [2, 2, 2], "male": [1, 2, 2]}),
        ("files", "male_0h_r1", "replicates", {"all": [3, 4, 4]}),
        ("two times", "L00", "Timepoint", {"all": [3, 4, 4]}),
        ("stages", "L00", "es,np,nsc", {"wt": [1, 2, 2], "ko": [2, 2, 2]}),
    ],
)
def test_an_answer_holds_after_a_sample_was_left_out(user, study, sample, answer, grid):
    user.drop(STUDIES[study])
    user.change("use", samples=[sample], wanted=False)
    assert "grid" not in user.sees
    user.answer(answer)
    lines = user.sees["grid"]
    assert {line["condition"]: [len(c["samples"]) for c in line["cells"]] for line in lines} == grid
    assert_shown_is_run(user)


def test_a_column_keeps_its_name_and_an_answer_on_the_values_holds_after_an_edit(user, shared):
    folder = shared / "data/cases/age_covariate"
    user.drop({name: (folder / name).read_text() for name in ("counts.tsv", "samples.tsv")})
    user.type("L01", "sex", "M")
    if user.sees["obstacle"]:
        user.answer("RIN")
    user.change("option", name="covariates", value="age, RIN")
    assert user.runs()[0].samples.covariate_names == ("age", "RIN")


@pytest.mark.parametrize("is_held", [False, True])
def test_without_the_other_condition_there_is_no_control(user, is_held):
    user.drop(STUDIES["names"])
    if is_held:
        user.change("role", column="condition", role="factor")
    user.change("option", name="reference", value="ctrl")
    notices = user.change("use", samples=[f"drug_{name}" for name in HOURS], wanted=False)
    assert "no longer the control" in notices[0]
    expression, control = user.runs()
    assert (len(expression.samples.arms), control) == (1, None)
    assert chronomix.fit_genes(expression).test("time")["p_value"].notna().all()
    user.change("undo")
    assert user.runs()[1] == "ctrl"


@pytest.mark.parametrize("sheet", ["samples.tsv", "b.tsv"])
def test_files_are_judged_again_as_others_come_and_go(user, sheet):
    files = STUDIES["factorial"]
    user.drop({"protocol.pdf": "%PDF"})
    user.drop({sheet: files["samples.tsv"]})
    user.drop({"values.tsv": files["values.tsv"]})
    roles = {"protocol.pdf": "unused", sheet: "samples", "values.tsv": "table"}
    assert user.run.state.settings.roles == roles
    user.change("file_role", name=sheet, role="unused")
    user.change("remove", name="protocol.pdf")
    assert user.run.state.settings.roles == {sheet: "unused", "values.tsv": "table"}
    assert list(user.run.sizes()) == [sheet, "values.tsv"]


@pytest.mark.parametrize(("study", "column"), [("factorial", "hour"), ("names", "time")])
def test_an_unreadable_time_marks_its_own_field_and_changes_no_other(user, study, column):
    user.drop(STUDIES[study])
    was, roles = user.sheet, user.sees["table"]["roles"]
    user.type(was.index[3], column, "two")
    shown = user.sees["table"]
    assert (shown["faulty"], shown["roles"]) == ([[3, list(was).index(column)]], roles)
    assert (user.sheet != was).to_numpy().sum() == 1


def test_the_latest_word_on_a_role_holds_whether_a_menu_or_a_setting_gave_it(user):
    user.drop(STUDIES["two times"])
    user.answer("Timepoint")
    user.change("role", column="Week", role="time")
    assert user.sees["times"] == ["1", "2"]
    user.change("option", name="time_column", value="Timepoint")
    assert user.sees["times"] == ["0", "2", "5"]


def test_a_job_tells_its_stages_and_its_question_as_records(user):
    user.drop(STUDIES["two times"])
    job = Job(user.run.state.settings.words("."))
    queue = Queue(Runs(user.run.folder.parent))
    queue.add(user.run, job)
    while queue.jobs:
        time.sleep(0.1)
    assert job.stages["Reading"] == {"label": "Reading", "done": 0, "total": None, "is_over": False}
    state = user.run.state
    assert (state.status, "\n" in state.error) == ("failed", False)
    assert {"time_column": "Week"} in state.choices


def test_pasted_text_stays_text_and_must_fit(user):
    user.drop(STUDIES["one name twice"])
    odd = ["=1+1", 'a "b", c', "#x", "NA", "é;ü", "-1h"]
    user.paste(pd.Series(odd, name="my note").to_csv(sep="\t", index=False))
    assert list(user.sheet["my note"]) == odd
    assert "\t'=1+1" in (user.run.folder / "input/corrections.tsv").read_text(encoding="utf-8")
    user.paste("8\r\n8\r\n", sample="6h", column="time")
    assert user.sees["times"] == ["0", "2", "8"]
    with pytest.raises(chronomix.InputError, match="don't fit from 6h"):
        user.paste("time\n9\n9\n", sample="6h", column="time")
    with pytest.raises(chronomix.InputError, match="5 rows, for 6 samples"):
        user.paste("1\n2\n3\n4\n5\n6\n")


def test_each_cell_of_the_grid_is_named_as_a_contrast_reads_it(user):
    user.drop(
        with_sheet(treatment=["anti-PD 1", "5' end"], hour=[-1, 0.5, 1 / 3], replicate=[1, 2])
    )
    design = Study.learn(user.runs()[0]).design
    for line in user.sees["grid"]:
        for cell in line["cells"]:
            ((arm, when),) = contrast_weights(cell["term"], design)
            assert (arm, when) == (line["condition"], design.samples.times[cell["samples"][0]])


def test_a_finished_run_without_tests_says_so(user):
    user.drop({"values.tsv": table(["0h", "2h", "6h"])})
    with chdir(user.run.folder), pytest.raises(SystemExit, match="0"):
        main([*user.run.state.settings.words("."), "--clusters", "2", "--quiet"])
    assert "no p-values" in finished_design(user.run)["story"][0]


def test_a_run_of_the_release_is_shown_changed_and_run_again(tmp_path):
    runs = Runs(shutil.copytree(RELEASED, tmp_path / "runs"))
    (old,) = runs.all()
    user = User(runs.new(like=old))

    def sizes(design):
        return [[len(cell["samples"]) for cell in line["cells"]] for line in design["grid"]]

    assert sizes(finished_design(old)) == sizes(user.sees) == [[2, 1, 2], [0, 2, 2]]
    user.change("option", name="ignore", value="")
    user.type("heat_6h_r2", "time (h)", "2")
    assert sizes(user.sees) == [[2, 2, 2], [0, 3, 1]]
    assert_shown_is_run(user)
    assert (old.folder / "input/run.json").read_bytes() == (
        RELEASED / "run-1/input/run.json"
    ).read_bytes()
