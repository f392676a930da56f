"""The README and the docs keep up with the product."""

import re
from collections import Counter
from importlib.metadata import entry_points

from commonwatt.operation import operation_names, worker_of


def prose(page):
    return re.sub(r"^```.*?^```", "", page.read_text(encoding="utf-8"), flags=re.MULTILINE | re.DOTALL)


def anchors(page):
    headings = re.findall(r"^#+ (.*)", prose(page), re.MULTILINE)
    return {re.sub(r"[^\w -]", "", heading.lower()).replace(" ", "-") for heading in headings}


def links(page):
    return [link for link in re.findall(r"\]\(([^)\s]+)\)", prose(page)) if "://" not in link]


def test_the_readme_lists_every_operation_with_its_worker(repository):
    rows = re.findall(r"^\| \[`(.*)`\]\(.*\) \| `(.*)` \|", prose(repository / "README.md"), re.MULTILINE)
    assert sorted(rows) == sorted((name, worker_of(name)) for name in operation_names())


def test_the_readme_leads_to_every_page(repository):
    pages = {f"docs/{page.name}" for page in (repository / "docs").glob("*.md")}
    assert pages <= set(links(repository / "README.md"))


def test_every_link_leads_to_a_page_and_a_heading(repository):
    broken = []
    for page in [repository / "README.md", *(repository / "docs").glob("*.md")]:
        for link in links(page):
            name, _, anchor = link.partition("#")
            target = page.parent / name if name else page
            if not target.exists() or (anchor and anchor not in anchors(target)):
                broken.append(f"{page.name}: {link}")
    assert broken == []


def test_the_command_line_page_lists_the_services_commands(repository):
    listed = re.findall(r"^\| \[?`([a-z-]+)", prose(repository / "docs/command-line.md"), re.MULTILINE)
    assert entry_points(group="commonwatt.commands").names <= set(listed)


def test_no_two_pages_write_their_example_to_one_folder(repository):
    pages = [repository / "README.md", *(repository / "docs").glob("*.md")]
    command = re.compile(r"^commonwatt \S+ --example (\S+)", re.MULTILINE)
    folders = Counter(folder for page in pages for folder in command.findall(page.read_text(encoding="utf-8")))
    assert folders.most_common(1)[0][1] == 1, folders
