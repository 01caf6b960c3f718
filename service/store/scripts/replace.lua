#!lua flags=allow-oom
-- Set a string, unless someone else has changed it.
-- KEYS     the key
-- ARGV     what the caller read ('' for nothing); the new value

if (redis.call('GET', KEYS[1]) or '') == ARGV[1] then
  redis.call('SET', KEYS[1], ARGV[2])
end
