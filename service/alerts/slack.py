"""Slack's incoming webhooks."""

import html
from typing import Any, ClassVar

import orjson

from .receiver import Alert, Post, Receiver

_BLOCK_LENGTH = 3000  # Slack refuses a longer text


class Slack(Receiver):
    pause: ClassVar[float] = 1.0

    def post(self, alert: Alert, now: float) -> Post:
        # In plain text a name's * _ ` : and @ are not markup, emoji or mentions.
        lines = _escaped(f"{alert.event['stream']}\n{alert.news}")[:_BLOCK_LENGTH]
        blocks: list[dict[str, Any]] = [
            {"type": "section", "text": {"type": "plain_text", "text": lines, "emoji": False}}
        ]
        if 0 < len(link := _escaped(alert.link)) < _BLOCK_LENGTH - 20:
            blocks.append({"type": "section", "text": {"type": "mrkdwn", "text": f"<{link}|See the chart>"}})
        message = {"text": _escaped(alert.summary), "mrkdwn": False, "unfurl_links": False, "blocks": blocks}
        return Post(self.url.get_secret_value(), orjson.dumps(message), {})


def _escaped(text: str) -> str:
    return html.escape(text, quote=False)
