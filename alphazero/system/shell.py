"""Words as the user's shell quotes them. On Windows a backslash is part of a path."""

import re
import shlex
import sys


def quoted(word: str, platform: str = sys.platform) -> str:
    """Double quotes are the only kind that both `cmd` and PowerShell take."""
    if platform != "win32":
        return shlex.quote(word)
    return word if re.fullmatch(r"[\w.:=@\\/-]+", word) else f'"{word}"'


def split_words(text: str, platform: str = sys.platform) -> list[str]:
    """Raises ValueError if a quote is left open."""
    lexer = shlex.shlex(text, posix=True)
    lexer.whitespace_split, lexer.commenters = True, ""
    if platform == "win32":
        lexer.escape = ""
    return list(lexer)
