"""`plan_study`, and the record that it returns."""

import os
from collections.abc import Iterable

import numpy as np

from chronomix.data.expression import Expression, require_expression
from chronomix.errors import InputError
from chronomix.genes.study import Study
from chronomix.numerics.seeds import seed_of
from chronomix.parallel.threads import one_thread
from chronomix.planning.plan import Sequel
from chronomix.report.wording.plan import grant_text
from chronomix.results.folder import result_folder
from chronomix.results.result import Result
from chronomix.results.tables import write_table

FILES = ("plan.html", "plan.tsv")


class Plan(Sequel):
    """What `plan_study` returns. A table has no rows if the study is too small to fill it.

    Attributes
    ----------
    power : DataFrame
        For each number of `replicates` and each `test`: the `expected_calls` at q < 0.05, their
        80% interval from `low` to `high`, and the `detectable_fold`, which is the change that
        would be found in 80% of the genes of middling level.
    times : list of float
        The best `n_times` of the sampled times.
    false_calls : DataFrame
        For each `test`, the study's `calls`. Beside them are the `false_calls` in the median of so
        many `deals` of its units, and the `most_false_calls` of any. `false_share` is how many
        dealt genes pass the study's own cut-off, as a share of its calls.
    detectable : DataFrame
        For each `test` of the study as it is, the `detectable_fold` by the genes' log2 `level`.
    time_losses : DataFrame
        For each `n_times`, the best `times`, and the share of the responses' variance that lines
        between them miss: the `loss`, and the `loss_if_even` of evenly spread ones.
    half_ways : DataFrame
        The `share` of the responses that pass half their greatest change from `start` to `end`.
    same_cost : DataFrame
        The calls expected of the study's number of samples, at all its times and at the best half.
    grant_text : str
        Two sentences for an application.
    """

    @property
    def grant_text(self) -> str:
        return grant_text(self)

    def save(self, folder: str | os.PathLike[str]) -> None:
        """Write plan.html, plan.tsv and the figures into a new folder, or into a result's."""
        from chronomix.report.plan_page import write_plan_page

        with result_folder(folder, "plan", add=True) as staged:
            write_table(self.power, staged / FILES[1])
            write_plan_page(self, staged / FILES[0])

    def __repr__(self) -> str:
        return f"<Plan: {self.grant_text}>"


@one_thread()
def plan_study(
    expression: Expression | Result,
    replicates: int | Iterable[int] | None = None,
    n_times: int | None = None,
    *,
    formula: str | None = None,
    random_state: int | np.random.RandomState | None = 0,
) -> Plan:
    """Say what a study could see, and how many replicates and which times its sequel needs.

    Parameters
    ----------
    expression : Expression or Result
        From `normalize`; or a result, whose own model is then used.
    replicates : int or list of int, optional
        The sequel's replicates at each time, or its subjects in each condition. By default from
        the study's own number to four times that.
    n_times : int, optional
        How many of the sampled times to choose. By default the fewest that miss under a tenth of
        the responses' variance.
    formula : str, optional
        As in `fit_genes`.
    random_state : int, RandomState or None
        For the deals and the intervals.

    Returns
    -------
    Plan
        With the tables `power` and `false_calls`, the list `times`, and `save(folder)`.

    Examples
    --------
    >>> import numpy as np
    >>> import chronomix
    >>> times, rng = np.repeat([0, 1, 2, 3, 4, 5], 2), np.random.default_rng(0)
    >>> logs = rng.normal(8, 0.3, (600, 12))
    >>> logs[:200] += np.outer(rng.normal(0, 1, 200), times == 1)
    >>> plan = chronomix.plan_study(chronomix.normalize(logs, times=times), [2, 6], n_times=4)
    >>> plan.times
    [0.0, 1.0, 2.0, 5.0]
    >>> few, many = plan.power["expected_calls"]
    >>> few < many < 220
    True
    """
    rng = np.random.default_rng(seed_of(random_state))
    return Plan.of(_study(expression, formula), replicates, n_times, rng)


def _study(given: Expression | Result, formula: str | None) -> Study:
    if not isinstance(given, Result):
        require_expression(given)
        return Study.learn(given, formula)
    if given.predicted or not given.has_values:
        raise InputError(
            "A prediction, or a folder from before version 0.3, has no fitted genes to plan from. "
            "Run `chronomix fit` on the table, and give its folder."
        )
    return given.gene_study() if formula is None else Study.learn(given.expression, formula)
