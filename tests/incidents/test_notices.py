"""When a receiver hears of an incident, by a made-up clock."""

import dataclasses

from service.alerts.notices import Account

WAIT = 10


def told(history, until=1000):
    """`history` maps a second to the incident's streams and state from then on, and how many are audible."""
    account, incident, audible, notices = Account("id"), None, 0, []
    for now in range(1, until):
        if now in history:
            streams, state, *rest = history[now]
            audible, (state, _, resolution) = rest[0] if rest else streams, state.partition(" ")
            incident = {"streams": streams, "state": state, "resolution": resolution, "group": {}}
            incident["labels"] = {"size": str(streams)}
            account.hear(incident, now, WAIT)
        if incident and account.due <= now:
            if phase := account.review(incident, audible, now):
                account.record(phase, incident, audible, now)
                notices.append((now, phase))
            account = Account(**dataclasses.asdict(account))
    return [notice for notice in notices if notice[1] != "repeated"]


def test_the_first_notice_waits_for_siblings_but_not_for_ever():
    assert told({1: (1, "open")}) == [(11, "opened")]
    assert told({1: (1, "open"), 8: (5, "open")}) == [(18, "opened")]
    assert told({second: (second, "open") for second in range(1, 50)}) == [(31, "opened")]


def test_updates_are_rare():
    history = {
        1: (10, "open"),
        50: (15, "open"),
        60: (40, "open"),
        500: (60, "open"),
        900: (60, "resolved ended"),
    }
    assert [phase for _, phase in told(history)] == ["opened", "updated", "resolved"]
    assert 311 <= told(history)[1][0] <= 341


def test_after_an_acknowledgement_only_the_end_is_told():
    history = {
        1: (1, "open"),
        20: (1, "acknowledged"),
        400: (90, "acknowledged"),
        900: (90, "resolved ended"),
    }
    assert told(history) == [(11, "opened"), (900, "resolved")]


def test_one_that_is_over_within_the_wait_is_told_once_unless_it_was_a_false_alarm():
    assert told({1: (1, "open"), 4: (1, "resolved ended")}) == [(11, "resolved")]
    assert told({1: (1, "open"), 4: (1, "resolved retracted")}) == []


def test_a_muted_one_is_told_only_if_it_outlasts_the_mute():
    assert told({1: (3, "open", 0), 500: (3, "resolved ended", 0)}) == []
    assert [phase for _, phase in told({1: (3, "open", 0), 500: (3, "open")})] == ["opened"]


def test_one_that_opens_again_is_told_again():
    history = {1: (1, "open"), 100: (1, "resolved ended"), 105: (2, "open")}
    assert told(history) == [(11, "opened"), (100, "resolved"), (115, "opened")]
