#!lua flags=no-writes
-- Read streams, sheets and receipts as of one moment.
-- KEYS     n streams; m sheets; then any receipt hashes
-- ARGV     n; m; for each sheet the size of its slots, and how many bytes of its newest entries to read (0 for all);
--          for each receipt hash a stream's name
-- Returns  the time in milliseconds, and three lists:
--            for each stream 0 if there is none; its seat if its sheet is not among KEYS; or else its fields
--            for each sheet its slots and its entries
--            for each receipt hash the stream's receipt

local n, m = tonumber(ARGV[1]), tonumber(ARGV[2])
local streams, sheets, receipts, given = {}, {}, {}, {}

for i = 1, m do
  local key, slot_bytes, tail = KEYS[n + i], tonumber(ARGV[2 * i + 1]), tonumber(ARGV[2 * i + 2])
  local length = redis.pcall('STRLEN', key)
  given[key], sheets[i] = true, {'', ''}
  if type(length) == 'number' then
    local from = tail == 0 and slot_bytes or math.max(length - tail, slot_bytes)
    sheets[i] = {redis.call('GETRANGE', key, 0, slot_bytes - 1), redis.call('GETRANGE', key, from, -1)}
  end
end

local function fields_of(key)
  local fields = redis.call('HMGET', key, 'version', 'seat', 'incarnation', 'settings', 'summary', 'head')
  local parts = redis.call('HMGET', key, 'engine', 'engine1', 'engine2', 'engine3', 'engine4', 'engine5',
    'engine6', 'engine7', 'engine8')
  for i = 2, #parts do
    parts[i] = parts[i] or ''
  end
  local held, piece = {}, redis.call('HGET', key, 'held')
  while piece do
    held[#held + 1] = piece
    piece = redis.call('HGET', key, 'h' .. #held)
  end
  fields[7], fields[8] = parts[1] and table.concat(parts), held
  return fields
end

for i = 1, n do
  local seat = redis.pcall('HGET', KEYS[i], 'seat')
  if type(seat) == 'table' and not string.find(seat.err, '^WRONGTYPE') then
    return seat
  elseif type(seat) == 'table' then
    streams[i] = {false, false, false, false, false, false, false, {}}
  elseif seat and seat ~= '' and not given[string.sub(seat, 2)] then
    streams[i] = seat
  elseif seat or redis.call('EXISTS', KEYS[i]) == 1 then
    streams[i] = fields_of(KEYS[i])
  else
    streams[i] = 0
  end
end

for i = 1, #KEYS - n - m do
  receipts[i] = redis.call('HGET', KEYS[n + m + i], ARGV[2 + 2 * m + i])
end

local time = redis.call('TIME')
return {time[1] * 1000 + math.floor(time[2] / 1000), streams, sheets, receipts}
