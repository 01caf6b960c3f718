"""Webhooks, signed as the Standard Webhooks specification says."""

import base64
from datetime import UTC, datetime

import orjson
import standardwebhooks
from pydantic import SecretStr, field_validator

from .fields import Secret
from .receiver import Alert, Post, Receiver

_LEAST_BYTES = 24


class Webhook(Receiver):
    secret: Secret

    def post(self, alert: Alert, now: float) -> Post:
        body = orjson.dumps({**alert.event, "summary": alert.summary, "link": alert.link or None})
        signer = standardwebhooks.Webhook(self.secret.get_secret_value())
        headers = {
            "webhook-id": alert.id,
            "webhook-timestamp": str(int(now)),
            "webhook-signature": signer.sign(alert.id, datetime.fromtimestamp(int(now), UTC), body),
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
