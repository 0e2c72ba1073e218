import pytest

from lsoa_risk import InputError
from lsoa_risk.io.toml import Section, read_toml


class Spouse(Section):
    share: float


class Benefit(Section):
    escalation: float = 0.0
    spouse: Spouse | None = None


class Scheme(Section):
    name: str
    benefits: list[Benefit]


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("[[benefits]]", "the key 'name' is missing. Add it above the tables."),
        ('name = "x"', "the table [benefits] is missing. Add it."),
        ("escalation = 1.0", "unknown key 'escalation'. It belongs in [benefits]."),
        ('[[benefits]]\nname = "x"', "unknown key 'name' in [benefits]. It belongs in the lines above the tables."),
        ("[[benefits]]\n[[benefits]]\nspuose = 1", "unknown key 'spuose' in [[benefits]] number 2. Did you mean"),
        ('name = "x"\n[[benefits]]\n[benefits.spouse]', "the key 'share' is missing from [benefits.spouse]. Add it."),
        ("name = 1\n[[benefits]]", "'name' should be a valid string, not 1."),
    ],
)
def test_a_fault_is_explained_for_any_model(tmp_path, text, message):
    path = tmp_path / "scheme.toml"
    path.write_text(text, encoding="utf-16")
    with pytest.raises(InputError) as refusal:
        read_toml(path, Scheme)
    assert str(refusal.value).startswith(f"scheme.toml: {message}")


@pytest.mark.parametrize(
    ("line", "message"),
    [
        ("name = \u201cOurs\u201d", "line 2, there is a curly quote"),
        ('name = "Ours\u201d', "line 2, there is a curly quote"),
        ('name\u00a0= "Ours"', "line 2, there is a no-break"),
        ("years = 2017-2018  # both", 'needs quotes. Write years = "2017-2018".'),
        ("name = Our scheme", 'Write name = "Our scheme".'),
        ('name = "Ours', "never closed"),
        ('name: "Ours"', "write = between"),
        ("monthly = True", "lower case"),
        ("rate = 2.5%", "as a fraction"),
        ("rate = 0,04", "decimal point"),
        ("date = 31/12/2024", "year first"),
        ("sexes = [male, female]", "list needs quotes"),
        ('sexes = "male", "female"', "square brackets"),
        ("```toml", "line 2, there is a code fence"),
        ("# an old Mac's line\rrate = 2.5%", "line 3, write a percentage"),
        ("first = 2", "line 2 was given above"),
        (r'file = "C:\Users\deaths.csv"', "backslash"),
        (r'file = ["data\new\table.csv"]', r"in 'file', the backslash of \t starts an escape"),
    ],
)
def test_a_slip_in_typing_is_named(tmp_path, line, message):
    path = tmp_path / "scheme.toml"
    path.write_text(f"first = 1\n{line}\n[[benefits]]\n", encoding="utf-8")
    with pytest.raises(InputError) as refusal:
        read_toml(path, Scheme)
    assert message in str(refusal.value)
