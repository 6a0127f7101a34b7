"""The help, and the answers to what a newcomer may try."""

import re
import shlex

import click
import pytest

from jhgsr_cli.commands import settings
from jhgsr_cli.commands.main import main

COMMANDS = {(name,): command for name, command in main.commands.items()}
COMMANDS |= {("data", name): one for name, one in main.commands["data"].commands.items()}


@pytest.mark.parametrize("path", [(), *COMMANDS], ids=" ".join)
def test_every_help_has_examples_whose_options_exist(jhgsr, path):
    block = re.search(r"Examples?:\n((?:.+\n)+)", jhgsr(*path, "--help").stdout)[1]
    calls = [shlex.split(call, comments=True) for call in re.split(r"\n|&&", block.strip())]
    calls = [tuple(call[1:]) for call in calls if call[0] == "jhgsr"]
    assert any(call[: len(path)] == path for call in calls)
    for call in calls:
        own = call[:2] if call[:2] in COMMANDS else call[:1]
        context = click.Context(COMMANDS[own])
        COMMANDS[own].make_parser(context).parse_args(list(call[len(own) :]))


def test_every_command_is_described_in_full(jhgsr):
    lines = dict(re.findall(r"(?m)^  (\w+)  +(.*)", jhgsr("--help").stdout))
    assert set(lines) == set(main.commands)
    assert all(len(text.split()) > 5 and not text.endswith("...") for text in lines.values())


@pytest.mark.parametrize("path", COMMANDS, ids=" ".join)
def test_no_help_lists_more_than_a_dozen_options_in_one_run(jhgsr, path):
    sections = jhgsr(*path, "--help").stdout.split("\n\n")
    assert 0 < max(len(re.findall(r"(?m)^  -", section)) for section in sections) <= 12


@pytest.mark.parametrize("option", ["--hidden", "--hidden=1", "--n-hidden", "--latent"])
def test_fit_says_that_it_counts_the_hidden_nodes_itself(refuses, option):
    message = refuses("fit", "a.csv", option, 1)
    assert "number of hidden nodes is found from the data" in message and "--header" not in message


def test_a_setting_that_is_given_as_an_option_is_pointed_to_set(refuses):
    assert "write --set hidden=VALUE" in refuses("synth", "--exp", "1c", "--hidden", 2)
    assert "--set mean-degree=" in refuses("figures", "--mean_degree", 4)


def test_a_misspelt_option_still_gets_its_neighbours(refuses):
    assert "--header" in refuses("fit", "a.csv", "--heder")
    assert "--trials" in refuses("synth", "--exp", "1c", "--trails", 2)


def test_settings_lists_keys_with_defaults_and_meanings(jhgsr):
    listed = " ".join(jhgsr("settings", "1C").stdout.split())
    assert "hidden 1,2,3,4,5 the number of hidden nodes" in listed
    assert "nn.beta 1 for NN: the weight β, which favours similar graphs" in listed
    assert "hide-random random hidden nodes hide=random" in listed
    assert "j-gsr.beta as beta for J-GSR" in " ".join(jhgsr("settings", "n-graphs").stdout.split())


@pytest.mark.parametrize("name", settings.NAMES)
def test_every_key_is_listed_with_a_default_that_set_takes(jhgsr, name):
    assert re.search(f"(?m)^{name} ", jhgsr("settings").stdout)
    shown = dict(re.findall(r"(?m)^(\S+)   +(\S.*?)   ", jhgsr("settings", name).stdout)[::-1])
    for key, setting in settings.settings_of(name).items():
        if setting.default is not None and not shown[key].endswith(","):
            assert setting.parse(key, shown[key]) == setting.default
