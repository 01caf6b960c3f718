#!lua flags=allow-oom
-- Delete a stream, whatever state it is in. Allowed when Redis is full, since it is how to make room.
-- KEYS     the caller's marker; the store's format; the stream; the four sorted sets that list it; its sheet, if any
-- ARGV     the caller's format; the stream's name; its seat ('' for none);
--          with a sheet, where its slot is, the size of a slot, and that of all the slots
-- Returns  1 if there was such a stream; its seat, with nothing done, if the caller gave another;
--          nil if the store has outgrown the caller

-- A second run, after a lost reply, must not delete a stream that was created in between.
if redis.call('EXISTS', KEYS[1]) == 1 then
  return 1
end
if cjson.decode(redis.call('GET', KEYS[2]) or '{"format": 0}').format > tonumber(ARGV[1]) then
  return nil
end

local seat, sheet = redis.pcall('HGET', KEYS[3], 'seat'), KEYS[8]
if type(seat) == 'string' and seat ~= ARGV[3] then
  return seat
end
if type(seat) == 'string' and sheet and redis.call('TYPE', sheet).ok == 'string' then
  redis.call('SETRANGE', sheet, ARGV[4], string.rep('\0', ARGV[5]))
  if not string.find(redis.call('GETRANGE', sheet, 0, ARGV[6] - 1), '%Z') then
    redis.call('UNLINK', sheet)
  end
end

local found = redis.call('UNLINK', KEYS[3])
for i = 4, 7 do
  found = found + redis.call('ZREM', KEYS[i], ARGV[2])
end
if found == 0 then
  return 0
end
redis.call('SET', KEYS[1], '', 'EX', 10)
return 1
