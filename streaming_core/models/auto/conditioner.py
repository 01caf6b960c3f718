from streaming_core.kernel.jit import compiled, inlined

SIZE = 8


def new_state(penalty):
    return [0.0] * SIZE


@inlined
def in_user_units(state, x):
    return x


@compiled
def condition(s, x):
    s[0] += 1
    if s[0] == 1:
        s[1] = s[3] = x
        return x, 1e-220
    d = (x - s[1]) ** 2 / 2
    s[2] += (min(d, 9 * s[2]) if s[0] > 8 and s[2] > 0 else d) / min(s[0] - 1, 200) - s[2] / min(
        s[0] - 1, 200
    )
    s[1] = x
    v = max(s[2] * (4 + 200 / s[0] ** 2), 1e-20)
    e = (x - s[3]) ** 2
    s[4] = s[4] + 1 if e > 9 * v else 0
    if s[4] >= 4:
        s[3] = x
        s[4] = 0
        e = 0.0
    if not s[4]:
        s[3] += (x - s[3]) / 8
    return x, 1 / max(v, e / 6)
