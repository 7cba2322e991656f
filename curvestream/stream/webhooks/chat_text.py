"""An alert as one line for Slack and similar chats, in which users' text stays text."""

import re

from curvestream.messages.outgoing import AlertMessage

_ESCAPES = str.maketrans({"&": "&amp;", "<": "&lt;", ">": "&gt;"})

# What a chat would show as emphasis, a link, an emoji or a mention.
_MARKUP = re.compile(r"[*_~`\[\]@#|\\<]|:\S|www\.")


def alert_text(alert: AlertMessage) -> str:
    what = f"{alert.kind.replace('_', ' ')} alert"
    if alert.status == "retracted":
        what = f"RETRACTED {what}" + (f", proved true on {alert.ended}" if alert.ended else "")
    elif alert.ended:
        what = f"ENDED {what}, good again on {alert.ended}"
    elif alert.revision > 1:
        what = f"revised {what}"
    return f"{_escaped(alert.market or '')}, {alert.date}, {what}: {_escaped(alert.message)}"


def _escaped(text: str) -> str:
    escaped = " ".join(text.split()).translate(_ESCAPES)
    if not _MARKUP.search(text):
        return escaped
    # Chats share no escape syntax, but none formats a code span. Some still expand @ inside one.
    return "`" + escaped.replace("`", "'").replace("@", "@\N{ZERO WIDTH SPACE}") + "`"
