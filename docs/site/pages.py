"""The site's pages: the repository's Markdown, the files that it links to, and the reference.

Pages keep their paths in the repository, so the same links work in both places. A warning, such
as that of a broken link or of a public name with no docstring, fails the build.
"""

import json
import logging
import os
import re
from collections.abc import Iterator
from pathlib import Path
from typing import Any

import click
from mkdocs.structure.files import File, Files

from efteam_ext.cli import efteam

ROOT = Path(__file__).parents[2]
MODULES = (
    "efteam_ext",
    "efteam_ext.generators",
    "efteam_openspiel",
    "efteam_gambit",
    "efteam_ext.hosts",
)
_LINK = re.compile(r"(?<=\]\()[^)#:\s]+(?=[)#])")
_PICTURES = (".png", ".svg")
_log = logging.getLogger("mkdocs.efteam")


def on_files(files: Files, config: Any) -> Files:
    files = Files(file for file in files if file.src_dir != config.docs_dir)
    # The README's table sets the order. The list grows by what its pages link to.
    listed = re.findall(r"(?m)^\| \[.*?\]\(([^)#]+)", (ROOT / "README.md").read_text("utf-8"))
    pages = [*(ROOT / name for name in ("README.md", *listed)), *sorted(ROOT.glob("docs/*.md"))]
    linked = [path for path in dict.fromkeys(pages) if path.exists()]
    for path in linked:
        name = path.relative_to(ROOT).as_posix()
        if path.is_file() and path.suffix != ".md":
            files.append(File.generated(config, name, abs_src_path=str(path)))
        if path.suffix not in _PICTURES:
            files.append(File.generated(config, _page(name), content=_linking(path, linked)))
    manual = [
        _page(path.relative_to(ROOT).as_posix())
        for path in linked
        if path.suffix in (".md", ".ipynb")
    ]
    config.nav = [{"Manual": manual}]
    handler = config.plugins["mkdocstrings"].get_handler("python")
    python = []
    for module in MODULES:
        names = dict(_names(handler.collect(module, handler.get_options({}))))
        python.append({module: _add(files, config, f"reference/{module}", names)})
    commands = _add(files, config, "commands", dict(_commands()))
    config.nav += [{"Python": python}, {"Commands": commands}]
    return files


def _page(name: str) -> str:
    return name if name.endswith((".md", *_PICTURES)) else f"{name.rstrip('/')}.md"


def _linking(path: Path, linked: list[Path]) -> str:
    """Return a file's page, with links to the pages of other files, which join ``linked``."""

    def link(found: re.Match[str]) -> str:
        target = Path(os.path.normpath(path.parent / found[0]))
        if not (target.exists() and target.is_relative_to(ROOT)):
            return found[0]  # MkDocs will report it.
        if target not in linked:
            linked.append(target)
        return _page(found[0])

    if path.is_dir():
        names = sorted(file.name for file in path.iterdir() if file.is_file())
        items = "".join(f"- [{name}]({path.name}/{name})\n" for name in names)
        return _LINK.sub(link, f"# {path.name}\n\n{items}")
    text, download = path.read_text(encoding="utf-8"), f"\n\n[Download]({path.name})"
    if path.suffix == ".md":
        return _LINK.sub(link, text)
    if path.suffix != ".ipynb":
        return f"# {path.name}\n\n{_fenced(text, path.suffix[1:])}{download}"
    cells = [(cell["cell_type"], "".join(cell["source"])) for cell in json.loads(text)["cells"]]
    shown = (
        _fenced(cell, "py") if kind == "code" else _LINK.sub(link, cell) for kind, cell in cells
    )
    return "\n\n".join(shown) + download


def _fenced(text: str, language: str) -> str:
    return f"```{language}\n{text.rstrip()}\n```"


def _names(module: Any) -> Iterator[tuple[str, str]]:
    """A module's own page, and one for each name in its ``__all__``."""
    public = [module[name] for name in module.exports if not module[name].is_module]
    rows = "".join(f"| [`{one.name}`]({one.name}.md) | {_summary(one)} |\n" for one in public)
    yield "index", f"# {module.path}\n\n{module.docstring.value}\n\n| | |\n| --- | --- |\n{rows}"
    for one in public:
        for name, member in one.all_members.items() if one.is_class else ():
            # A field may be described in the docstring of its class.
            told = "".join(kind.docstring.value for kind in (one, *one.mro()) if kind.docstring)
            if name[0] != "_" and not (member.is_attribute and re.search(rf"\b{name}\b", told)):
                _summary(member)
        # Results are made by us, with private fields, so their constructors are not shown.
        ours = one.is_class and any(parameter.name[0] == "_" for parameter in one.parameters)
        options = "\n    options: {merge_init_into_class: false}" * ours
        yield one.name, f"::: {module.path}.{one.name}{options}"


def _summary(one: Any) -> str:
    if not one.docstring:
        _log.warning("The public name %s has no docstring (%s).", one.path, one.relative_filepath)
    return " ".join(one.docstring.value.split("\n\n")[0].split()) if one.docstring else ""


def _commands() -> Iterator[tuple[str, str]]:
    top = click.Context(efteam, info_name="efteam", terminal_width=80, **efteam.context_settings)
    yield "index", f"# efteam\n\n{_fenced(top.get_help(), 'text')}"
    for name, command in efteam.commands.items():
        for one in (command, *command.params):
            if not isinstance(one, click.Argument) and not one.help:
                _log.warning("efteam %s has no help for %s.", name, one.name)
        text = click.Context(command, top, name).get_help()
        yield name, f"# efteam {name}\n\n{_fenced(text, 'text')}"


def _add(files: Files, config: Any, folder: str, pages: dict[str, str]) -> list[Any]:
    """Add pages to the site, and return their entries in the menu."""
    for name, text in pages.items():
        files.append(File.generated(config, f"{folder}/{name}.md", content=text))
    return [f"{folder}/index.md", *({name: f"{folder}/{name}.md"} for name in list(pages)[1:])]
