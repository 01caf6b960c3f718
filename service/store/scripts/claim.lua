#!lua
-- Reserve streams for a writer that keeps losing to quicker ones. The claim replaces the version and marks the
-- slot, so every other writer conflicts, loads, sees the claim and waits. Any save ends it.
-- Only fairness depends on it.
-- KEYS     for each stream, its hash and its sheet (the hash again if it has none)
-- ARGV     the claimant's id; how many milliseconds a claim lasts; the mark; for each stream, where its slot is

local time = redis.call('TIME')
local now = time[1] * 1000 + math.floor(time[2] / 1000)

for i = 1, #KEYS / 2 do
  local stream, sheet = KEYS[2 * i - 1], KEYS[2 * i]
  local version = redis.pcall('HGET', stream, 'version')
  if type(version) == 'string' and tonumber(string.match(version, '^claim %x+ (%d+)$') or 0) <= now then
    redis.call('HSET', stream, 'version', string.format('claim %s %.0f', ARGV[1], now + ARGV[2]))
    if string.sub(redis.call('HGET', stream, 'seat') or '', 2) == sheet then
      redis.call('SETRANGE', sheet, ARGV[3 + i], ARGV[3])
    end
  end
end
