#!lua flags=allow-oom
-- Write and read each kind of value that the store keeps, and leave nothing behind.
-- Allowed when Redis is full, so that the service stays in reach of the requests that make room.
-- KEYS     a key of no other use

local key = KEYS[1]
local trials = {
  {{'SET', key, ''}, {'APPEND', key, 'a'}, {'SETRANGE', key, 0, 'b'}, {'GETRANGE', key, 0, 0}, {'APPEND', key, 'a'}, {'SETRANGE', key, 0, 'a'}, {'GET', key}, {'EXPIRE', key, 1}},
  {{'RPUSH', key, ''}, {'LLEN', key}, {'LPOP', key}},
  {{'HSET', key, 'a', ''}, {'HGET', key, 'a'}, {'HMGET', key, 'a'}, {'HDEL', key, 'a'}},
  {{'ZADD', key, 0, 'a'}, {'ZREM', key, 'a'}},
  {{'XADD', key, '*', 'a', ''}, {'XREVRANGE', key, '+', '-'}},
}

redis.call('TIME')
redis.call('UNLINK', key)
for _, commands in ipairs(trials) do
  for _, command in ipairs(commands) do
    redis.call(unpack(command))
  end
  redis.call('UNLINK', key)
end
