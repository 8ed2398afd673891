"""True is not 1, in the settings or in a call."""

import inspect
import pickle
import re
from typing import get_args

import numpy as np
import pytest
from helpers import run_cli
from pydantic import ValidationError

import factormodel as fm
from factormodel.config.section import Section


def sections(annotation=fm.Settings):
    if isinstance(annotation, type) and issubclass(annotation, Section):
        yield annotation
        inner = [field.annotation for field in annotation.model_fields.values()]
    else:
        inner = get_args(annotation)
    for each in inner:
        yield from sections(each)


def spoilt(annotation, boolean):
    """A value of about that type with the boolean for its numbers, or None if it has none."""
    text = str(annotation)
    if not re.search(r"\b(int|float)\b", text) or re.search(r"\bbool\b|Callable|DataFrame", text):
        return None
    value = boolean
    for container in reversed(re.findall(r"\b(dict|Mapping|tuple|Sequence|Iterable)\[", text)):
        value = {"BTC": value} if container in ("dict", "Mapping") else [value, value]
    return value


@pytest.mark.parametrize("boolean", [True, False, np.True_])
def test_no_numeric_setting_of_any_section_takes_a_boolean(boolean):
    tried = 0
    for section in set(sections()):
        for name, field in section.model_fields.items():
            if (value := spoilt(field.annotation, boolean)) is not None:
                with pytest.raises(ValidationError, match=rf"(?m)^{name}\n.*not true or false"):
                    section.model_validate({name: value})
                tried += 1
    assert tried > 60


@pytest.mark.parametrize(
    ("text", "words"),
    [
        ("[risk]\nhorizon = true", "risk.horizon is True, but it should be a number"),
        ("[events]\nprobabilities = [0.001, false]", "probabilities[1] should be a number"),
        ("[proxies]\nX = { mix = { BTC = true } }", "proxies.X.mix: mix['BTC'] should be"),
        ("[scenarios]\nX = { correlations = true }", "scenarios.X.correlations is True"),
        ('[[limits]]\nmeasure = "es"\nmax = true', "limits.0.max is True"),
    ],
)
def test_the_message_names_the_file_and_the_place(tmp_path, text, words):
    (tmp_path / "factormodel.toml").write_text(text)
    ran = run_cli(tmp_path, "risk")
    assert ran.status == 2
    assert "factormodel.toml" in ran.err
    assert words in ran.err


def test_switches_and_the_other_spellings_of_numbers_stay_valid():
    given = {"horizon": "5", "paths": 2000.0, "seed": np.int64(1), "allow_uncovered": True}
    risk = fm.load_settings({"risk": given}).risk
    assert (risk.horizon, risk.paths, risk.seed, risk.allow_uncovered) == (5, 2000, 1, True)


def test_no_numeric_argument_of_a_public_function_takes_a_boolean():
    public = [getattr(fm, name) for name in fm.__all__]
    tried = 0
    for function in [*filter(inspect.isfunction, public), fm.RiskModel.risk, fm.EventRisk.mixture]:
        for name, parameter in inspect.signature(function).parameters.items():
            if (value := spoilt(parameter.annotation, True)) is not None:
                with pytest.raises(fm.InputError, match=rf"^{name}\S* must be a number"):
                    function(**{name: value})
                tried += 1
    assert tried > 40


def test_a_switch_in_the_horizons_place_or_a_weights_is_refused(model):
    with pytest.raises(fm.InputError, match="horizon must be a number"):
        model.risk({"BTC": 1.0}, 0.99, True)
    with pytest.raises(fm.InputError, match=r"holdings\['BTC'\] must be a number"):
        model.risk({"BTC": True})
    with pytest.raises(fm.InputError, match="probability must be a number"):
        fm.EventRisk(probability=True)
    with pytest.raises(fm.InputError, match="nu must be a number"):
        fm.PearsonIV(5, True)


def test_a_public_function_can_be_sent_to_another_process():
    assert pickle.loads(pickle.dumps(fm.rolling_garch)) is fm.rolling_garch
