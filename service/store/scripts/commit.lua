#!lua
-- Commit several streams, each only if it is still at the version that the writer started from.
-- The first line makes Redis refuse the whole script when it is full, so a commit is never half done.
-- KEYS     the writer's marker; n streams; then the other keys that the commands below name
-- ARGV     the commit's id, which becomes each stream's version; n; the length of a log; then for each stream:
--            its expected version ('' for a new stream), its head, and how many arguments its commands take;
--            each command as: the count of its arguments, its name, its key's place in KEYS, its arguments.
--          The command EVENT takes a log as its key, and pairs of a field of the stream and an event.
-- Returns  for each stream that conflicted: its number and 0; that had events: its number and their log ids

local id, count, log_length = ARGV[1], tonumber(ARGV[2]), ARGV[3]

-- A commit whose reply was lost is sent again, and gets the reply of its first run.
local marker = redis.call('GET', KEYS[1])
if marker and string.sub(marker, 1, #id) == id then
  return cmsgpack.unpack(string.sub(marker, #id + 1))
end

-- Each entry names the one before it, so a reader can tell when any are missing.
local function publish(stream, log, from, to, ids)
  local last = redis.call('XREVRANGE', log, '+', '-', 'COUNT', 1)[1]
  local previous = last and last[1] or '0-0'
  for at = from, to, 2 do
    local event = ARGV[at + 1]
    previous = redis.call('XADD', log, 'MAXLEN', '~', log_length, '*', 'previous', previous, 'event', event)
    redis.call('HSET', stream, ARGV[at], previous .. ' ' .. event)
    ids[#ids + 1] = previous
  end
end

local replies, at, wrote = {}, 4, false
for number = 1, count do
  local stream, expected = KEYS[number + 1], ARGV[at]
  local stop = at + 3 + ARGV[at + 2]
  local ids = 0
  if (redis.pcall('HGET', stream, 'version') or '') == expected then
    redis.call('HSET', stream, 'version', id, 'head', ARGV[at + 1])
    ids, at, wrote = nil, at + 3, true
    while at < stop do
      local last, name, key = at + 2 + ARGV[at], ARGV[at + 1], KEYS[tonumber(ARGV[at + 2])]
      if name == 'EVENT' then
        ids = ids or {}
        publish(stream, key, at + 3, last, ids)
      else
        redis.call(name, key, unpack(ARGV, at + 3, last))
      end
      at = last + 1
    end
  end
  if ids then
    replies[#replies + 1] = {number, ids}
  end
  at = stop
end

if wrote then
  redis.call('SET', KEYS[1], id .. cmsgpack.pack(replies), 'EX', 60)
end
return replies
