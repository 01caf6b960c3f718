#!lua
-- Reserve streams for a writer that keeps losing to quicker ones. The claim replaces the version, so every
-- other writer conflicts, loads, sees the claim and waits. Any commit ends it. Only fairness depends on it.
-- KEYS     the streams
-- ARGV     the claimant's id; how many milliseconds a claim lasts

local time = redis.call('TIME')
local now = time[1] * 1000 + math.floor(time[2] / 1000)

for _, key in ipairs(KEYS) do
  local version = redis.pcall('HGET', key, 'version')
  if type(version) == 'string' and tonumber(string.match(version, '^claim %x+ (%d+)$') or 0) <= now then
    redis.call('HSET', key, 'version', string.format('claim %s %.0f', ARGV[1], now + ARGV[2]))
  end
end
