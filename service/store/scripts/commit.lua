#!lua
-- Commit several streams, each only if it is still at the version that the writer started from.
-- The first line makes Redis refuse the whole script when it is full, so a commit is never half done.
-- KEYS     the writer's marker; n streams; then the other keys that the commands below name
-- ARGV     the commit's id, which becomes each stream's version; the length of a log; the plan; n heads;
--          then the operands of the commands, in order.
--          The plan is JSON: the n expected versions ('' for a new stream), and the further commands, each as
--          [its stream's number, its name, its key's place in KEYS, how many operands it takes].
--          Three commands are our own:
--            EVENT  on a log: pairs of a field of the stream and an event
--            PAGES  on a stream: a letter, the first page's number, the size of a page, and the pages joined
--            TRIM   on a stream: a letter, and the first and last number of the fields to remove
-- Returns  for each stream that conflicted: its number and 0; that had events: its number and their log ids

local id, log_length = ARGV[1], ARGV[2]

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

-- Both work in batches, since a call costs more than a field and unpack takes about 8,000 values.
local function add_pages(stream, letter, number, size, pages)
  local fields = {}
  number, size = tonumber(number), tonumber(size)
  for last = size, #pages, size do
    fields[#fields + 1] = string.format('%s%d', letter, number)
    fields[#fields + 1] = string.sub(pages, last - size + 1, last)
    number = number + 1
    if #fields == 1000 or last == #pages then
      redis.call('HSET', stream, unpack(fields))
      fields = {}
    end
  end
end

local function trim(stream, letter, first, last)
  local fields = {}
  last = tonumber(last)
  for number = tonumber(first), last do
    fields[#fields + 1] = string.format('%s%d', letter, number)
    if #fields == 1000 or number == last then
      redis.call('HDEL', stream, unpack(fields))
      fields = {}
    end
  end
end

local versions, commands = unpack(cjson.decode(ARGV[3]))
local replies, conflicted, wrote = {}, {}, false

for number, expected in ipairs(versions) do
  local stream = KEYS[number + 1]
  if (redis.pcall('HGET', stream, 'version') or '') == expected then
    redis.call('HSET', stream, 'version', id, 'head', ARGV[number + 3])
    wrote = true
  else
    conflicted[number] = true
    replies[#replies + 1] = {number, 0}
  end
end

local at, published = #versions + 4, {}
for _, command in ipairs(commands) do
  local number, name, place, count = unpack(command)
  if conflicted[number] then
    -- nothing of this stream is written
  elseif name == 'EVENT' then
    if not published[number] then
      published[number] = {}
      replies[#replies + 1] = {number, published[number]}
    end
    publish(KEYS[number + 1], KEYS[place], at, at + count - 1, published[number])
  elseif name == 'PAGES' then
    add_pages(KEYS[place], unpack(ARGV, at, at + 3))
  elseif name == 'TRIM' then
    trim(KEYS[place], unpack(ARGV, at, at + 2))
  else
    redis.call(name, KEYS[place], unpack(ARGV, at, at + count - 1))
  end
  at = at + count
end

if wrote then
  redis.call('SET', KEYS[1], id .. cmsgpack.pack(replies), 'EX', 60)
end
return replies
