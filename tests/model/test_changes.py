"""What a change merges, replaces and takes away, and what can be a name."""

import re
import tomllib

import pandas as pd
import pytest
from model.village import DAYS, PEOPLE, picked, total, village

import wavebreak
from wavebreak import InputError
from wavebreak.population.build import prepare


def spec_of(model):
    return model._definition.spec


SIZES = [{"size": 1, "share": 0.5}, {"size": 2, "share": 0.5}]


@pytest.mark.parametrize("earlier", [{"rows": SIZES}, {"1": 0.5, "2": 0.5}])
def test_household_sizes_are_replaced_whole(earlier):
    population = {"people": 300, "ages": [{"age": "20-59", "people": 1}]}
    model = village().change(
        {"population": population | {"household_sizes": earlier}}, remove=["population"]
    )
    people = model.change({"population": {"household_sizes": {"3": 1.0}}}).people()
    assert set(people["household"].value_counts()) == {3}


def test_shares_and_values_that_a_dotted_key_reaches_are_replaced_whole():
    model = village(
        traits={"side": {"shares": {"left": 0.5, "right": 0.5}}},
        parameters={"old": {"by": "age", "values": {"0-59": 0, "60+": 1}}},
    ).change({"traits.side.shares": {"up": 1.0}, "parameters.old.values": {"0-39": 0, "40+": 1}})
    assert set(model.people()["side"]) == {"up"}
    assert picked(model, "old") == PEOPLE / 2


def test_initial_strains_are_replaced_whole_and_what_that_drops_is_said():
    model = village(strains={"a": {}, "b": {}, "c": {}}, initial={"strains": {"b": 0.3}})
    replaced = model.change({"initial": {"strains": {"c": 0.2}}})
    assert list(spec_of(replaced).initial.strains) == ["c"]
    assert any("drops b" in one.text for one in prepare(replaced._definition).notices)
    assert list(spec_of(model.change({"initial.strains.c": 0.2})).initial.strains) == ["b", "c"]


@pytest.mark.parametrize(
    ("changes", "remove", "left"),
    [
        ({}, ["scenarios"], {"imports", "deaths"}),
        ({}, ["events.imports"], {"more", "deaths"}),
        ({}, ["scenarios.more", "labels.more"], {"imports", "deaths"}),
        ({"scenarios.more.set": {"seed": 0}}, ["scenarios"], {"imports", "deaths"}),
        ({"scenarios.more.set": {"events.imports.per_100k": 3}}, [], {"imports", "deaths"}),
        ({"labels.more": "Mine"}, ["scenarios.more"], {"more", "imports", "deaths"}),
        ({"events.imports.per_100k": 3}, [], {"more", "imports", "deaths"}),
    ],
)
def test_a_label_goes_with_its_entry(changes, remove, left):
    model = village(
        events={"imports": {"per_100k": 1}},
        scenarios={"more": {"set": {"events.imports.per_100k": 2}}},
        labels={"more": "Twice the imports", "imports": "Travellers", "deaths": "Lives lost"},
    )
    assert set(spec_of(model.change(changes, remove=remove)).labels) == left


@pytest.mark.parametrize(
    "change",
    ['networks.work = { type = "random", contacts = 3 }', "initial.real_people = 20"],
)
def test_the_advice_on_an_inherited_key_works(tmp_path, change):
    path = tmp_path / "model.toml"
    path.write_text(f'extend = "town"\n{change}\n')
    with pytest.raises(InputError) as fault:
        wavebreak.load_model(path)
    advice = re.search(r"remove = .*", fault.value.mend)[0]
    assert len(tomllib.loads(advice)["remove"]) == 1
    path.write_text(f'extend = "town"\n{change}\n{advice}')
    assert "Networks" in wavebreak.load_model(path).check()


def test_a_fault_in_an_option_is_not_blamed_on_the_population(cli):
    message = cli("check", "town", "--set", "pcr.dely=2").err
    assert "Did you mean 'delay'" in message
    assert "population" not in message


@pytest.mark.parametrize("word", ["class", "in", "if", "else", "or", "is", "lambda"])
def test_a_word_of_python_can_name_a_column_a_network_and_a_parameter(word):
    table = pd.DataFrame({word: [n % 4 for n in range(PEOPLE)], "kind": word})
    network = {"type": "groups", "who": f"{word} > 0", "size": 5, "infection_probability": 0}
    model = village(**{"population.table": table, f"networks.{word}": network})
    condition = f"({word} not in (1, 2) if {word} else {word}) and member({word})"
    assert picked(model, f"{condition} and kind == '{word}'") == PEOPLE / 4
    assert picked(village(parameters={word: 20}), f"not age >= {word}") == PEOPLE / 4


def test_a_reserved_word_is_called_so():
    with pytest.raises(InputError, match=r"reserved word(.|\n)*'not_'"):
        village(parameters={"not": 1})
    assert picked(village(parameters={"not_": 1}), "not_") == PEOPLE


def test_an_entry_can_be_called_rows():
    assert total(village(events={"rows": {"per_100k": 100}})) == 2 * DAYS


def test_a_later_edit_of_a_frame_does_not_reach_the_model():
    table = pd.DataFrame({"age": [30] * 3000})
    model = village(**{"population.table": table})
    table.loc[:, "age"] = 70
    assert set(model.change({"seed": 1}).people()["age"]) == {30}


def test_two_free_parameters_cannot_move_one_key():
    free = {"key": "parameters.a", "bounds": [0, 2]}
    with pytest.raises(InputError, match=r"both move 'parameters\.a'"):
        village(parameters={"a": 1}, fit={"parameters": {"one": free, "other": free}})


def test_an_option_can_remove_a_key_and_cannot_extend(cli):
    assert "Policies" in cli("check", "town").out
    without = cli("check", "town", "--set", "remove=policies.caution")
    assert (without.status, "Policies" in without.out) == (0, False)
    assert "'extend' cannot be changed" in cli("check", "town", "--set", "extend=germany").err


@pytest.mark.parametrize(
    ("scenario", "said"),
    [
        ({"set": {"prices.deaths": 2}}, "'prices' is the same in all scenarios"),
        ({"start": "2025-01-05", "include": "other"}, "'start' is ignored"),
    ],
)
def test_what_a_scenario_cannot_change_is_said(scenario, said):
    assert said in village(scenarios={"other": {}, "mine": scenario}).check()


def test_tables_whose_names_differ_in_case_are_saved_apart(tmp_path):
    changes = {}
    for name, rate in {"rate": 100, "Rate": 500}.items():
        (path := tmp_path / str(rate) / f"{name}.csv").parent.mkdir()
        path.write_text(f"date,value\n2025-01-01,{rate}\n")
        changes[f"events.e{rate}.per_100k"] = {"file": path, "beyond": "hold"}
    saved = village(**changes).save(tmp_path / "saved")
    assert len({path.name.lower() for path in saved.parent.glob("*.csv")}) == 2
    assert total(wavebreak.load_model(saved)) == 12 * DAYS


def test_a_table_that_is_edited_between_two_runs_is_read_again(tmp_path):
    path = tmp_path / "rate.csv"
    model = village(**{"events.e.per_100k": {"file": path, "beyond": "hold"}})
    for rate in (100, 1000):
        path.write_text(f"date,value\n2025-01-01,{rate}\n")
        assert total(model) == rate / 50 * DAYS


def test_the_advice_on_a_frontier_without_prices_works():
    levers = {"rate": {"key": "events.e.per_100k", "values": [0, 1]}}
    model = village(**{"experiments.e": {"type": "frontier", "levers": levers}})
    with pytest.raises(InputError) as fault:
        model.check()
    model.change({"prices": tomllib.loads(fault.value.mend.split("such as ")[1][:-1])}).check()


def test_the_advice_on_a_free_parameter_that_has_its_default_works():
    model = village(**{"fit.parameters.known": {"key": "pcr.share_known", "bounds": [0, 1]}})
    with pytest.raises(InputError, match="Give it a number in the model"):
        model.check()
    assert "known (from 0.3)" in model.change({"pcr.share_known": 0.3}).check()


def test_a_course_by_age_is_read_again_for_other_people():
    rows = [
        {"from": "ill", "to": to, "days": 2, "probability": 1, "age": age}
        for age, to in {"0-49": "recovered", "50+": "dead"}.items()
    ]
    for ages, deaths in {(20, 30, 60): 100, (20, 60, 70): 200}.items():
        people = {"population.table": pd.DataFrame({"age": ages * 100}), "initial.who": True}
        assert total(village(**people, **{"disease.transitions": rows}), "deaths") == deaths
