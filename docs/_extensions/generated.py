"""What the manual takes from the code: the commands' help, and the docstrings.

Run as a script, it writes the parts between markers into the pages, so that they also read well
outside the site. The site has each whole docstring in place of a page's summary of it.
"""

import inspect
import re
from importlib import import_module
from pathlib import Path

import typer

from ocogym.scripts.main import app as commands

ROOT = Path(__file__).parents[2]
REFERENCE = re.compile(r"<!-- reference of (\S+) -->\n.*?<!-- end -->", re.DOTALL)
COMMANDS = re.compile(r"<!-- the commands -->\n.*?<!-- end -->", re.DOTALL)

# Of these classes, only the members named are public.
SET = "project, decision_for, action_for"
MAP = "__call__, regularizer, conjugate, fenchel_coupling, score_for"
MEMBERS = {
    **dict.fromkeys(["Ball", "Box", "Simplex"], SET),
    **dict.fromkeys(["Entropy", "Euclidean", "Logit", "VonNeumann"], MAP),
    "Spectrahedron": f"{SET}, matrix, vector",
    "OnlineAgent": "init, update, predict, search_space, generator",
    "Guarded": "predict",
    "Controller": "decision, update, skip",
    "Growth": "totals, exponents, to_dict, failed, notes",
    "Comparison": "summary, estimate, values, difference, schedule, to_dict, failed, notes",
}


def reference(match):
    module = import_module(match[1])
    lines = ["```{eval-rst}"]
    for name in module.__all__:
        kind = "class" if isinstance(getattr(module, name), type) else "function"
        lines.append(f".. auto{kind}:: {match[1]}.{name}")
        if name in MEMBERS:
            lines += [f"   :members: {MEMBERS[name]}", "   :inherited-members:"]
        lines.append("")
    return "\n".join([*lines, "```"])


def summary(match):
    module = import_module(match[1])
    lines = [
        f"<!-- reference of {match[1]} -->",
        "",
        f"| In `{match[1]}` | What it is |",
        "|---|---|",
    ]
    for name in module.__all__:
        thing = getattr(module, name)
        sentence = thing.__doc__.split("\n\n")[0].strip().replace("|", r"\|")
        lines.append(f"| [`{name}`](../{source_of(thing)}) | {sentence} |")
    return "\n".join([*lines, "", "<!-- end -->"])


def source_of(thing):
    """Its file within the repository, where the package's root is the folder `core`."""
    path = inspect.getmodule(thing).__name__.removeprefix("ocogym.").replace(".", "/") + ".py"
    return path if (ROOT / path).exists() else f"core/{path}"


def command_line(match):
    lines = ["<!-- the commands -->", ""]
    for name, command in typer.main.get_command(commands).commands.items():
        lines += [f"## ocogym {name}", "", command.help, ""]
        if command.params:
            lines += ["| Argument | Meaning | Default |", "|---|---|---|"]
        for each in command.params:
            words = ", ".join(f"`{word if word[0] == '-' else word.upper()}`" for word in each.opts)
            default = "" if each.default is None or each.default is False else f"`{each.default}`"
            lines.append(f"| {words} | {each.help} | {'required' if each.required else default} |")
        lines.append("")
    return "\n".join([*lines, "<!-- end -->"])


def refreshed(page):
    return COMMANDS.sub(command_line, REFERENCE.sub(summary, page))


def expand(app, name, source):
    source[0] = REFERENCE.sub(reference, source[0])


def keep_equations(app, what, name, thing, options, lines):
    """Docstrings are plain text: an indented block is an equation, and | or * is no markup."""
    result = []
    is_literal = False
    for before, line in zip(["-", *lines], lines, strict=False):
        if line and not before and line.startswith((" ", ">>>")) and not is_literal:
            result += [] if line.startswith(">>>") else ["::", ""]
            is_literal = True
        elif line and not line.startswith((" ", ">>>", "...")) and (not before or before[0] == " "):
            is_literal = False
        is_code = is_literal or line.lstrip().startswith((">>>", "..."))
        result.append(line if is_code else re.sub(r"\||(?<=\w)\*", r"\\\g<0>", line))
    lines[:] = result


def setup(app):
    app.connect("source-read", expand)
    app.connect("autodoc-process-docstring", keep_equations, priority=100)


if __name__ == "__main__":
    for page in (ROOT / "docs/api.md", ROOT / "docs/cli.md"):
        page.write_text(refreshed(page.read_text("utf-8")), "utf-8")
