"""Slack's incoming webhooks."""

import html
from typing import Any, ClassVar

import orjson

from .receiver import Alert, Notice, Post, Receiver

_BLOCK_LENGTH = 3000  # Slack refuses a longer text


class Slack(Receiver):
    pause: ClassVar[float] = 1.0

    def post(self, alert: Alert, now: float) -> Post:
        lines = [alert.event["stream"], alert.news]
        return self._message(alert.summary, lines, alert.link, "See the chart")

    def post_notice(self, notice: Notice, now: float) -> Post:
        details = [] if notice.phase == "resolved" or notice.incident["change_count"] == 1 else notice.details
        return self._message(notice.headline, [notice.headline, *details], notice.link, "See the incident")

    def _message(self, summary: str, lines: list[str], link: str, invitation: str) -> Post:
        # In plain text a name's * _ ` : and @ are not markup, emoji or mentions.
        text = _escaped("\n".join(lines))[:_BLOCK_LENGTH]
        blocks: list[dict[str, Any]] = [
            {"type": "section", "text": {"type": "plain_text", "text": text, "emoji": False}}
        ]
        if 0 < len(link := _escaped(link)) < _BLOCK_LENGTH - 20:
            blocks.append({"type": "section", "text": {"type": "mrkdwn", "text": f"<{link}|{invitation}>"}})
        message = {"text": _escaped(summary), "mrkdwn": False, "unfurl_links": False, "blocks": blocks}
        return Post(self.url.get_secret_value(), orjson.dumps(message), {})


def _escaped(text: str) -> str:
    return html.escape(text, quote=False)
