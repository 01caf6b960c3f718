"""Webhooks, signed as the Standard Webhooks specification says."""

import base64
from datetime import UTC, datetime
from typing import Any

import orjson
import standardwebhooks
from pydantic import SecretStr, field_validator

from .fields import Secret
from .receiver import Alert, Notice, Post, Receiver

_LEAST_BYTES = 24


class Webhook(Receiver):
    secret: Secret

    def post(self, alert: Alert, now: float) -> Post:
        return self._signed(
            alert.id, {**alert.event, "summary": alert.summary, "link": alert.link or None}, now
        )

    def post_notice(self, notice: Notice, now: float) -> Post:
        document = {"type": "incident", "phase": notice.phase, **notice.incident, "link": notice.link or None}
        return self._signed(notice.id, document, now)

    def _signed(self, id: str, document: dict[str, Any], now: float) -> Post:
        body = orjson.dumps(document)
        signer = standardwebhooks.Webhook(self.secret.get_secret_value())
        headers = {
            "webhook-id": id,
            "webhook-timestamp": str(int(now)),
            "webhook-signature": signer.sign(id, datetime.fromtimestamp(int(now), UTC), body),
        }
        return Post(self.url.get_secret_value(), body, headers)

    @field_validator("secret")
    @classmethod
    def _usable_secret(cls, secret: SecretStr) -> SecretStr:
        encoded = secret.get_secret_value().removeprefix("whsec_")
        try:
            if len(base64.b64decode(encoded + "=" * (-len(encoded) % 4), validate=True)) >= _LEAST_BYTES:
                return secret
        except ValueError:
            pass
        raise ValueError(
            f"expected whsec_ and at least {_LEAST_BYTES} bytes in base64; "
            "make one with: echo whsec_$(openssl rand -base64 32)"
        )
