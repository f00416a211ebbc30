"""MyST Markdown rewritten as the plain Markdown that JupyterLab shows."""

import re
from collections.abc import Callable, Iterator, Mapping
from dataclasses import dataclass, field

_FENCE = re.compile(r"(`{3,}|:{3,})\s*(?:\{([\w-]+)\})?\s*(.*)")
_OPTION = re.compile(r":([\w-]+):\s*(.*)")
_TARGET = re.compile(r"^\(([\w:.-]+)\)=\s*\n", re.MULTILINE)
_NUMBERED_EQUATION = re.compile(r"\s*\$\$[ \t]*\(([\w:.-]+)\)[ \t]*$", re.MULTILINE)
_ROLE = re.compile(r"\{([\w:]+)\}`([^`]*)`")
# Code and maths come first, so that brackets inside them are not taken for a link.
_LINK = re.compile(r"`[^`]*`|\$[^$]+\$|\[((?:[^\[\]]|\[[^\]]*\])*)\]\(([^()\s]+)\)")


@dataclass
class Block:
    """A directive, a fenced listing (``name`` is "listing") or running text (``name`` is "")."""

    name: str
    body: str
    argument: str = ""
    options: dict[str, str] = field(default_factory=dict)


def blocks(source: str) -> Iterator[Block]:
    lines = iter(source.splitlines())
    text: list[str] = []
    for line in lines:
        opening = _FENCE.fullmatch(line)
        if not opening:
            text.append(line)
            continue
        yield Block("", "\n".join(text))
        text = []
        fence, name, argument = opening.groups()
        body = []
        for inner in lines:
            if inner.strip().startswith(fence) and not inner.strip().strip(fence[0]):
                break
            body.append(inner)
        if name is None:
            yield Block("listing", "\n".join([line, *body, fence]))
            continue
        options = {}
        while body and (option := _OPTION.fullmatch(body[0])):
            options[option[1]] = option[2]
            del body[0]
        yield Block(name, "\n".join(body), argument, options)
    yield Block("", "\n".join(text))


def equation_labels(source: str) -> list[str]:
    return _NUMBERED_EQUATION.findall(source)


def plain(source: str, *, names: Mapping[str, str], link: Callable[[str, str], str]) -> str:
    """The text without MyST's additions.

    ``names`` says what each label is called in a sentence, such as "(2)" or "Figure 3", and
    ``link(text, target)`` rewrites a link.
    """
    parts = []
    for block in blocks(source):
        if block.name == "listing":
            parts.append(block.body)
        elif block.name == "":
            parts.append(_running_text(block.body, names, link))
        elif block.name in ("note", "warning", "admonition"):
            title = block.argument if block.name == "admonition" else block.name.capitalize()
            opening = "" if block.name == "admonition" else block.argument
            inside = plain(f"**{title}**\n\n{opening}\n{block.body}", names=names, link=link)
            parts.append("\n".join(f"> {line}".rstrip() for line in inside.splitlines()))
        else:
            raise ValueError(f"JupyterLab cannot show the directive {{{block.name}}}.")
    return re.sub(r"\n{3,}", "\n\n", "\n\n".join(parts)).strip()


def _running_text(text: str, names: Mapping[str, str], link: Callable[[str, str], str]) -> str:
    def role(match: re.Match[str]) -> str:
        if match[1] not in ("eq", "numref", "ref") or match[2] not in names:
            raise ValueError(f"JupyterLab cannot show {match[0]}. Use a plain Markdown link.")
        return names[match[2]]

    text = _TARGET.sub("", text)
    text = _NUMBERED_EQUATION.sub(lambda m: f" \\tag{{{names[m[1]].strip('()')}}}\n$$", text)
    text = _ROLE.sub(role, text)
    return _LINK.sub(lambda m: m[0] if m[2] is None else link(m[1], m[2]), text)
