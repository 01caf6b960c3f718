#!lua flags=no-writes
-- Run one reading command on several keys.
-- KEYS     the keys
-- ARGV     the command's name, then the arguments that follow its key
-- Returns  a reply for each key; nil where the key is of another type

local replies = {}
for i, key in ipairs(KEYS) do
  local reply = redis.pcall(ARGV[1], key, unpack(ARGV, 2))
  if type(reply) == 'table' and reply.err then
    if not string.find(reply.err, '^WRONGTYPE') then
      return reply
    end
    reply = false
  end
  replies[i] = reply
end
return replies
