#!lua
-- Commit several units, each only if its streams are still as the writer knew them.
-- The first line makes Redis refuse the whole script when it is full, so a commit is never half done.
-- KEYS     the writer's marker; the store's format; then the keys that the plan names
-- ARGV     the commit's id; the writer's format; the length of a log; the plan; then its commands' operands, in order.
--          The plan is a JSON list of [a unit's number, a command, its key's place in KEYS, how many operands].
--          A command is Redis's, or one of `ours` below. A unit's checks come before its writes.
-- Returns  nil if the store has outgrown the writer; or else
--          for each unit that conflicted: its number and 0; that had events: its number and their log ids

local id, log_length = ARGV[1], tonumber(ARGV[3])
local call, sub = redis.call, string.sub
local ID, SLOT, ENTRY = 8, 24, 81 -- bytes; see sheet.py

-- A commit whose reply was lost is sent again, and gets the reply of its first run.
local marker = call('GET', KEYS[1])
if marker and sub(marker, 1, #id) == id then
  return cmsgpack.unpack(sub(marker, #id + 1))
end
if cjson.decode(call('GET', KEYS[2]) or '{"format": 0}').format > tonumber(ARGV[2]) then
  return nil
end

-- Each gets its key and the places in ARGV of its first and last operand. It returns true for a conflict.
local ours, replies, published = {}, {}, {}

-- On a stream: the version that its hash must have, '' for a new one.
function ours.VERSION(stream, at)
  return (redis.pcall('HGET', stream, 'version') or '') ~= ARGV[at]
end

-- On a sheet: its width; rising columns, a byte each; the slots that they must have; and their new ones.
function ours.SLOTS(sheet, at)
  local width, columns, before, after = tonumber(ARGV[at]), ARGV[at + 1], ARGV[at + 2], ARGV[at + 3]
  local stored = redis.pcall('GETRANGE', sheet, 0, width * SLOT - 1)
  if type(stored) ~= 'string' then
    return true
  end
  local first = string.byte(columns) * SLOT
  if string.byte(columns, -1) * SLOT == first + #before - SLOT then -- as usual, they are neighbours
    if sub(stored, first + 1, first + #before) ~= before then
      return true
    end
    call('SETRANGE', sheet, first, after)
    return false
  end
  local parts, from = {}, 1
  for i = 1, #columns do
    local start = string.byte(columns, i) * SLOT + 1
    if sub(stored, start, start + SLOT - 1) ~= sub(before, (i - 1) * SLOT + 1, i * SLOT) then
      return true
    end
    parts[2 * i - 1], parts[2 * i] = sub(stored, from, start - 1), sub(after, (i - 1) * SLOT + 1, i * SLOT)
    from = start + SLOT
  end
  call('SETRANGE', sheet, 0, table.concat(parts))
end

-- On a sheet: its width, and how many entries it may hold before those that have been saved are weeded out.
function ours.TIDY(sheet, at)
  local slot_bytes = ARGV[at] * SLOT
  local slots = redis.pcall('GETRANGE', sheet, 0, slot_bytes - 1)
  if type(slots) ~= 'string' then
    return
  elseif not string.find(slots, '%Z') then
    call('UNLINK', sheet)
    return
  end
  local saves, unsaved = {}, false
  for start = 1, #slots, SLOT do
    local save = sub(slots, start + ID, start + 2 * ID - 1)
    if sub(slots, start, start + ID - 1) ~= save then
      saves[(start - 1) / SLOT], unsaved = save, true
    end
  end
  if not unsaved then
    call('SET', sheet, slots)
  elseif call('STRLEN', sheet) > slot_bytes + ARGV[at + 1] * ENTRY then
    local whole, kept, keeping = call('GET', sheet), {slots}, {}
    for start = slot_bytes + 1, #whole, ENTRY do
      local column = string.byte(whole, start)
      keeping[column] = keeping[column] or saves[column] == sub(whole, start + 1, start + ID)
      if keeping[column] then
        kept[#kept + 1] = sub(whole, start, start + ENTRY - 1)
      end
    end
    call('SET', sheet, table.concat(kept))
  end
end

-- On a log: the places in KEYS of the stream and of the list of backfilled entries; 1 for backfill; then pairs of
-- a field of the stream and an event. Each entry names the one before it, so a reader can tell when any are missing.
-- Backfill has an allowance of its own, and beyond it pushes out only older backfill.
function ours.EVENTS(log, at, last, unit)
  local stream, backfilled = KEYS[tonumber(ARGV[at])], KEYS[tonumber(ARGV[at + 1])]
  if not published[unit] then
    published[unit] = {}
    replies[#replies + 1] = {unit, published[unit]}
  end
  local ids, history = published[unit], call('LLEN', backfilled)
  local newest = call('XREVRANGE', log, '+', '-', 'COUNT', 1)[1]
  local previous = newest and newest[1] or '0-0'
  for pair = at + 3, last, 2 do
    local event, backfill = ARGV[pair + 1], ARGV[at + 2] == '1'
    local length = log_length + history + (backfill and 1 or 0)
    previous = call('XADD', log, 'MAXLEN', '~', length, '*', 'previous', previous, 'event', event)
    call('HSET', stream, ARGV[pair], previous .. ' ' .. event)
    ids[#ids + 1] = previous
    if backfill then
      history = call('RPUSH', backfilled, previous)
      if history > log_length then
        call('XDEL', log, call('LPOP', backfilled))
        history = history - 1
      end
    end
  end
end

-- This and the next work in batches, since a call costs more than a field and unpack takes about 8,000 values.
-- On a stream: a letter, the first page's number, the size of a page, and the pages joined.
function ours.PAGES(stream, at)
  local letter, number, size, pages = ARGV[at], tonumber(ARGV[at + 1]), tonumber(ARGV[at + 2]), ARGV[at + 3]
  local fields = {}
  for last = size, #pages, size do
    fields[#fields + 1] = string.format('%s%d', letter, number)
    fields[#fields + 1] = sub(pages, last - size + 1, last)
    number = number + 1
    if #fields == 1000 or last == #pages then
      call('HSET', stream, unpack(fields))
      fields = {}
    end
  end
end

-- On a stream: a letter, and the first and last number of the fields to remove.
function ours.TRIM(stream, at)
  local fields, last = {}, tonumber(ARGV[at + 2])
  for number = tonumber(ARGV[at + 1]), last do
    fields[#fields + 1] = string.format('%s%d', ARGV[at], number)
    if #fields == 1000 or number == last then
      call('HDEL', stream, unpack(fields))
      fields = {}
    end
  end
end

local at, conflicted = 5, nil
for _, step in ipairs(cjson.decode(ARGV[4])) do
  local unit, command, key, last = step[1], step[2], KEYS[step[3]], at + step[4] - 1
  if unit == conflicted then
    -- nothing of this unit is written
  elseif not ours[command] then
    call(command, key, unpack(ARGV, at, last))
  elseif ours[command](key, at, last, unit) then
    conflicted = unit
    replies[#replies + 1] = {unit, 0}
  end
  at = last + 1
end

call('SET', KEYS[1], id .. cmsgpack.pack(replies), 'EX', 60)
return replies
