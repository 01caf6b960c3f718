#!lua flags=no-writes
-- Run one reading command on several keys.
-- KEYS     the keys
-- ARGV     the command's name, then the arguments that follow its key
-- Returns  a reply for each key

local replies = {}
for i, key in ipairs(KEYS) do
  replies[i] = redis.call(ARGV[1], key, unpack(ARGV, 2))
end
return replies
