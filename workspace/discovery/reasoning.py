"""Takes a model's reasoning out of its reply. Reasoning holds drafts, which must never pass for the answer."""

import re

# How each family of models opens and closes its reasoning.
_TAG = r"(?:\w+:)?(?:think|thinking|thought|thoughts|reason|reasoning)"
_MARKS = [
    (rf"<{_TAG}(?:\s[^<>\n]{{0,200}})?>", rf"</{_TAG}\s*>"),
    (r"\[THINK\]", r"\[/THINK\]"),
    ("◁think▷", "◁/think▷"),
    (r"<\|begin_of_thought\|>", r"<\|end_of_thought\|>"),
    (r"<\|channel>", r"<channel\|>"),
    (r"<\|channel\|>analysis", r"<\|channel\|>final(?:<\|message\|>)?|assistantfinal"),
]
_MARK = re.compile(
    "|".join(f"(?P<open{at}>{opening})|(?P<close{at}>{closing})" for at, (opening, closing) in enumerate(_MARKS)),
    re.IGNORECASE,
)
# What some of them put around the answer.
_WRAPPING = re.compile(r"\A(?:<answer>|<\|begin_of_solution\|>)|(?:</answer>|<\|(?:end_of_solution|return|end)\|>)\Z")
_FENCED = re.compile(r"```.*?```", re.DOTALL)
_LITERAL = re.compile(r"'[^'\n]*'|--[^\n]*")


def _without_literals(reply: str) -> str:
    """Of the same length, with fenced queries' strings and comments blanked: they may well hold `<reason>`."""

    def blank(block: re.Match[str]) -> str:
        return _LITERAL.sub(lambda literal: " " * len(literal[0]), block[0])

    return _FENCED.sub(blank, reply)


def answer_in(reply: str) -> str:
    """What is left without the reasoning. It may be empty.

    A chat template may open the reasoning itself, so a closing mark alone discards all that came before it.
    Reasoning that never closes runs to the end.
    """
    kept: list[str] = []
    position, inside = 0, None
    for mark in _MARK.finditer(_without_literals(reply)):
        opens = str(mark.lastgroup).startswith("open")
        family = str(mark.lastgroup).removeprefix("open").removeprefix("close")
        if inside is None and opens:
            kept.append(reply[position : mark.start()])
            inside = family
        elif inside is None:
            kept, position = [], mark.end()
        elif family == inside and not opens:
            inside, position = None, mark.end()
    if inside is None:
        kept.append(reply[position:])
    return _WRAPPING.sub("", "".join(kept).strip()).strip()
