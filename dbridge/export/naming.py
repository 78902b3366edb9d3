"""Names that another system accepts.

Every system reserves hundreds of words, so the rule is the other way round: a letter with digits,
or a Greek letter's name, is kept unless it is listed here, and any other name is changed.
"""

import re

from dbridge.model.tokens import GREEK

_PLAIN = re.compile("[A-Za-z][0-9]*")
_GREEK = {name for name in GREEK.values() if name.islower()}
_RESERVED = {
    "sympy": "[EINOQS]|E1|beta|gamma|zeta|pi|lambda",
    "mathematica": "[CDEIKNO]",
    "maple": "[DIO]|gamma",
    "sage": "I|beta|gamma|zeta|psi|pi|lambda",
    "singular": "D[ps]",
    "macaulay2": "pi|zeta|o[0-9]+|DD",
    "asir": "[A-Z][A-Za-z]*[0-9]*|[hs]|pi|do",
}


class Names(dict[str, str]):
    """The spelling of each name, chosen when it is first asked for."""

    def __init__(self, system: str, wanted: tuple[str, ...]) -> None:
        super().__init__()
        self._reserved = re.compile(_RESERVED[system])
        self.update({name: name for name in wanted if self._is_safe(name)})
        for name in wanted:
            self[name] = self[name]
        self.changed = {name: spelling for name, spelling in self.items() if name != spelling}

    def _is_safe(self, name: str) -> bool:
        return bool(
            (_PLAIN.fullmatch(name) or name in _GREEK) and not self._reserved.fullmatch(name)
        )

    def __missing__(self, name: str) -> str:
        letters = re.sub("[^A-Za-z0-9]", "", name)
        return self.claim(
            name, name if self._is_safe(name) else f"v{letters[:1].upper()}{letters[1:]}"
        )

    def claim(self, name: str, spelling: str) -> str:
        """Give the name this spelling, lengthened until it is free."""
        while spelling in self.values() or self._reserved.fullmatch(spelling):
            spelling += "0"
        self[name] = spelling
        return spelling
