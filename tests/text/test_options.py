import pickle

import pytest

import oprisk as op
from oprisk.text.options import respell, spell, with_one_spelling


@pytest.mark.parametrize(
    ("option", "flag", "key"),
    [
        (spell("by", "a `/` b"), "--by 'a `/` b'", '`by = "a \\u0060/\\u0060 b"`'),
        (spell("ground_up", True), "--ground-up", "`ground_up = true`"),
        (spell("start"), "--from", "`start`"),
        (
            spell("exchange_rates", {"USD": "RATE"}),
            "--exchange-rates USD=RATE",
            '`exchange_rates = {"USD" = RATE}`',
        ),
    ],
)
def test_an_option_is_spelt_as_its_reader_types_it(option, flag, key):
    assert respell(f"try {option}.", "flags") == f"try {flag}."
    assert respell(f"try {option}.", "keys") == f"try {key}."
    assert "--" not in option


@pytest.mark.parametrize("text", ["date=2020/part.csv", "column 'by=x'", "`by=not json`"])
def test_a_users_text_is_not_taken_for_an_option(text):
    assert respell(text, "flags") == text


def test_notes_of_the_first_release_lose_their_second_spelling():
    old = """try by="a b" / --by 'a b', trend=True / --trend or threshold=0.5 / --threshold 0.5."""
    assert with_one_spelling(old) == 'try `by="a b"`, `trend=True` or `threshold=0.5`.'


def test_a_notice_is_a_string_that_keeps_its_code():
    notice = pickle.loads(pickle.dumps(op.Notice("trend", "warning", "Counts rise.", ["a"])))
    assert (notice, notice.code, notice.cells) == ("Counts rise.", "trend", ("a",))
    assert type(notice.text) is str
