#!lua flags=allow-oom
-- Put off the timer of a stream that cannot be loaded, so that it does not stand in front of the others.
-- KEYS     the shard's timers; the stream
-- ARGV     the stream's name; when to try again

if redis.call('EXISTS', KEYS[2]) == 1 then
  redis.call('ZADD', KEYS[1], 'XX', ARGV[2], ARGV[1])
else
  redis.call('ZREM', KEYS[1], ARGV[1])
end
