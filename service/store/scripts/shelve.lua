#!lua flags=allow-oom
-- Add an item to a shelf, or take some off. A shelf is small, and a mute must work when Redis is full.
-- KEYS     the items, scored by id; the last id; the version; this request's receipt
-- ARGV     the new version; the receipt's seconds; the most items; 'drop' if the oldest may go to make room;
--          the new item as a JSON object without its id ('' for none); then the ids to take off
-- Returns  the item with its id, or '' if the shelf is full; with no item, how many were taken off

local receipt = redis.call('GET', KEYS[4])
if receipt then
  return receipt
end

local removed = 0
for at = 6, #ARGV do
  removed = removed + redis.call('ZREMRANGEBYSCORE', KEYS[1], ARGV[at], ARGV[at])
end
redis.call('SET', KEYS[3], ARGV[1])

local reply, most = tostring(removed), tonumber(ARGV[3])
if ARGV[5] ~= '' then
  if ARGV[4] ~= 'drop' and redis.call('ZCARD', KEYS[1]) >= most then
    return ''
  end
  local id = redis.call('INCR', KEYS[2])
  reply = string.format('{"id":%d,', id) .. string.sub(ARGV[5], 2)
  redis.call('ZADD', KEYS[1], id, reply)
  redis.call('ZREMRANGEBYRANK', KEYS[1], 0, -most - 1)
end
redis.call('SET', KEYS[4], reply, 'EX', ARGV[2])
return reply
