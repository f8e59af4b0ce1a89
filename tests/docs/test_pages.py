"""The manual's links, and its options against the program's."""

import re

import pytest

from support.manual import PAGES, ROOT, links, sections
from support.manual_shell import program

COMMANDS = ROOT / "docs/commands.md"
FLAG = re.compile(r"(?<![\w-])--?[a-z][a-z-]*")


def follow(page, link):
    path, _, anchor = link.partition("#")
    return (page.parent / path).resolve() if path else page, anchor


@pytest.mark.parametrize("page", PAGES, ids=lambda page: page.name)
def test_every_relative_link_resolves(page):
    def resolves(link):
        file, anchor = follow(page, link)
        return file.exists() and (not anchor or anchor in sections(file))

    assert [link for link in links(page) if "://" not in link and not resolves(link)] == []


def test_the_readme_lists_every_page():
    listed = re.findall(r"^\| \[.*?\]\((.*?)\)", sections(PAGES[0])["manual"], re.MULTILINE)
    assert sorted(ROOT / link for link in listed) == PAGES[1:]


def flags_of(command):
    options = (p for p in program().commands[command].params if p.param_type_name == "option")
    return {flag for option in options for flag in option.opts}


def flags_in_tables(text):
    return set(FLAG.findall(" ".join(re.findall(r"^\| (`-.*?) \|", text, re.MULTILINE))))


@pytest.mark.parametrize("command", program().commands)
def test_a_commands_section_has_all_its_options_and_no_others(command):
    (link,) = re.findall(rf"^\| \[`{command}`\]\((.*?)\)", COMMANDS.read_text(), re.MULTILINE)
    page, anchor = follow(COMMANDS, link)
    text = sections(page)[anchor or command]
    common = flags_in_tables(sections(COMMANDS)["common-options"])
    assert flags_of(command) - common - set(FLAG.findall(text)) == set()
    assert flags_in_tables(text) - flags_of(command) == set()


def test_each_common_option_exists():
    known = set().union(*map(flags_of, program().commands))
    assert flags_in_tables(sections(COMMANDS)["common-options"]) - known == set()
