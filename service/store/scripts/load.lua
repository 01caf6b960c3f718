#!lua flags=no-writes
-- Read what a writer needs of several streams, as of one moment.
-- KEYS     n streams, then any receipt hashes
-- ARGV     n; for each stream the version that the caller has; for each receipt hash a stream's name
-- Returns  the time in milliseconds, then an entry for each key. For a stream it is 1 if the caller's
--          version is current, 0 if there is no stream, or else its fields.

local count = tonumber(ARGV[1])
local time = redis.call('TIME')
local replies = {time[1] * 1000 + math.floor(time[2] / 1000)}

for i = 1, count do
  local key = KEYS[i]
  local version = redis.pcall('HGET', key, 'version')
  if version == ARGV[i + 1] and version ~= '' then
    replies[i + 1] = 1
  elseif type(version) == 'string' then
    replies[i + 1] = redis.call('HMGET', key, 'version', 'incarnation', 'settings', 'head', 'engine', 'held')
  elseif redis.call('EXISTS', key) == 1 then
    replies[i + 1] = {false, false, false, false, false, false}
  else
    replies[i + 1] = 0
  end
end

for i = count + 1, #KEYS do
  replies[i + 1] = redis.call('HGET', KEYS[i], ARGV[i + 1])
end
return replies
