"""The warnings as a board member reads them: one sentence for each kind of trouble."""

from __future__ import annotations

from collections.abc import Sequence
from typing import NamedTuple

from ..text.notice import Notice

_MOST_NAMES = 3
_OTHER = "Something else in the input or the calculation needs a closer look."
#: Each sentence with the codes that it stands for, the gravest first.
_SENTENCES = {
    "The model was changed by hand after it was estimated.": "edited model_file_edited",
    "The chosen level is so low that the figure describes an ordinary year.": "low_level",
    "The largest possible losses are so extreme that no average can be given, and the figure is "
    "very unstable.": "infinite_mean scenario_infinite_mean",
    "The figure lies far beyond any loss on record.": "far_beyond_data",
    "Another model fits the losses about as well and gives a very different figure.": (
        "near_tie power_tail_higher"
    ),
    "The model does not describe the recorded losses well.": (
        "poor_fit no_maximum prior_conflict tail_not_converged"
    ),
    "There is little data, so the figure rests largely on assumptions.": (
        "few_losses short_window mostly_prior no_losses"
    ),
    "Scenarios make up much of the figure, and the range leaves out their uncertainty.": (
        "interval_omits_scenarios"
    ),
    "One loss is far larger than all the others, and may be a mistake.": (
        "outlier possible_total_row"
    ),
    "The number of losses has been changing, and the figure does not allow for that.": "trend",
    "The loss records look incomplete for some periods or amounts.": (
        "empty_years last_year_incomplete losses_end_early losses_start_above_threshold "
        "no_collection_threshold threshold_changed sources_differ_in_threshold undated_losses "
        "many_without_amount rows_cut_short placeholder_dates"
    ),
    "Some losses may have been counted twice.": "duplicate_rows possible_restatements",
    "Separate losses may have been merged into one.": "rounded_ids",
    "A loss on record is larger than the most that the experts think possible.": (
        "max_loss_exceeded"
    ),
    "The previous figure may be in another unit, so the change may not be real.": (
        "units_may_differ"
    ),
    "A scenario may count a risk that the recorded losses already include.": "double_counting",
    "Some amounts or dates may have been misread, or be in another unit or currency.": (
        "amounts_in_other_column other_amount_column other_date_column currency_in_format "
        "decimal_point_in_study implausible_unit stated_scale tiny_amounts placeholder_amounts "
        "equal_losses external_scale scenario_below_threshold"
    ),
    "Other firms' losses do not match the firm's own.": "external_disagrees external_without_cell",
    "Other firms' losses count for more than the firm's own, so the range is too narrow.": (
        "external_weight_above_one"
    ),
    "The firm's losses were adjusted for inflation, and other firms' losses were not.": (
        "external_not_indexed"
    ),
    "Part of the scenario register was not used, or may have been misread.": (
        "register_column_of_words register_header_guessed register_mode_unused "
        "register_unused_columns register_weight_unused scenario_label_differs scenario_low_cap "
        "scenario_never_occurs scenario_percentiles_disagree scenario_without_figures "
        "evidence_too_frequent frequency_may_be_score blank_vulnerability sheet_not_read"
    ),
    "Adding up the risks one by one understates the total.": "sum_below_independent",
    "The links between the risks are poorly known.": (
        "correlations_by_position correlations_estimated"
    ),
    "The number of small, unrecorded losses is largely a guess.": (
        "large_ground_up_factor ground_up_not_possible"
    ),
    "An insurance policy would never pay.": "policy_never_pays",
    "Some figures could be computed only roughly.": (
        "numerical_error simulation_error insurance_imprecise unreliable_shortfall"
    ),
}
_BY_CODE = {code: sentence for sentence, codes in _SENTENCES.items() for code in codes.split()}


class PlainWarning(NamedTuple):
    """A sentence, the cells that it concerns, and the numbers of the warnings behind it."""

    sentence: str
    names: list[str]
    more: int
    numbers: list[int]


def plain_warnings(warnings: Sequence[Notice], cells: int) -> list[PlainWarning]:
    """Every warning stands behind exactly one of them, also a warning whose code is unknown."""
    numbers: dict[str, list[int]] = {sentence: [] for sentence in (*_SENTENCES, _OTHER)}
    for number, warning in enumerate(warnings, 1):
        numbers[_BY_CODE.get(warning.code, _OTHER)].append(number)
    found = []
    for sentence, own in numbers.items():
        named = [warnings[number - 1].cells for number in own]
        names = list(dict.fromkeys(name for each in named for name in each))
        names = names if cells > 1 and all(named) else []
        if own:
            found.append(PlainWarning(sentence, names[:_MOST_NAMES], len(names[_MOST_NAMES:]), own))
    return found
