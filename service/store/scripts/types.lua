#!lua flags=allow-oom
-- Turn format 1's set of misnamed metrics into the hash of metric types, which is never empty.
-- A replica of format 1 reads the set for each remote write. From now on it answers 503, and Prometheus keeps the
-- samples, where it would have skipped those of every stream that it can no longer read.
-- KEYS     the set or hash

local misnamed = {}
if redis.call('TYPE', KEYS[1]).ok == 'set' then
  misnamed = redis.call('SMEMBERS', KEYS[1])
  redis.call('UNLINK', KEYS[1])
end
redis.call('HSET', KEYS[1], '', '')
for _, metric in ipairs(misnamed) do
  redis.call('HSET', KEYS[1], metric, 'misnamed')
end
