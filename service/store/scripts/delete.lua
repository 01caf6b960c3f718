#!lua flags=allow-oom
-- Delete a stream, whatever state it is in. Allowed when Redis is full, since it is how to make room.
-- KEYS     the caller's marker; the stream; then the sorted sets that list it
-- ARGV     the stream's name
-- Returns  1 if there was such a stream

-- A second run, after a lost reply, must not delete a stream that was created in between.
if redis.call('EXISTS', KEYS[1]) == 1 then
  return 1
end

local found = redis.call('UNLINK', KEYS[2])
for i = 3, #KEYS do
  found = found + redis.call('ZREM', KEYS[i], ARGV[1])
end
if found == 0 then
  return 0
end
redis.call('SET', KEYS[1], '', 'EX', 10)
return 1
