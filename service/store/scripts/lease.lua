#!lua flags=allow-oom
-- Take, renew or give up a job's lease, and save what its holder has done. Alerts must go out even when
-- Redis is full, so every job bounds what it saves.
-- KEYS     the lease; the job's place; then the keys that the commands below name
-- ARGV     'take', 'save' or 'release'; the holder's id; the number of this call in the holder's turn;
--          that of the last call that was answered; the lease's milliseconds; the place ('' keeps it);
--          the plan; then the commands' operands, in order.
--          The plan is JSON: each command as [its name, its key's place in KEYS, how many operands it takes].
--          One command is our own:
--            PUBLISH  on a log: the log's length, and a message
-- Returns  nil unless the lease is the holder's; else the place ('' for none) and the time in milliseconds

local step, holder, call = ARGV[1], ARGV[2], tonumber(ARGV[3])
local lease = redis.call('GET', KEYS[1])
local owner, last_call = string.match(lease or '', '^(%x+) (%d+)$')
if owner ~= holder and (lease or step ~= 'take') then
  return nil
end
-- After a failover that lost some of its saves, the holder must start again from what is left.
if lease and tonumber(last_call) < tonumber(ARGV[4]) then
  redis.call('DEL', KEYS[1])
  return nil
end

-- Each entry names the one before it, so a reader can tell when any are missing.
local function publish(log, length, message)
  local last = redis.call('XREVRANGE', log, '+', '-', 'COUNT', 1)[1]
  redis.call('XADD', log, 'MAXLEN', '~', length, '*', 'previous', last and last[1] or '0-0', 'event', message)
end

-- A call whose reply was lost is sent again, and one that timed out may still arrive after a later one.
if not lease or call > tonumber(last_call) then
  redis.call('SET', KEYS[1], holder .. ' ' .. ARGV[3], 'PX', ARGV[5])
  if ARGV[6] ~= '' then
    redis.call('SET', KEYS[2], ARGV[6])
  end
  local at = 8
  for _, command in ipairs(cjson.decode(ARGV[7])) do
    local name, key, count = unpack(command)
    if name == 'PUBLISH' then
      publish(KEYS[key], ARGV[at], ARGV[at + 1])
    else
      redis.call(name, KEYS[key], unpack(ARGV, at, at + count - 1))
    end
    at = at + count
  end
end
if step == 'release' then
  redis.call('DEL', KEYS[1])
end

local time = redis.call('TIME')
return {redis.call('GET', KEYS[2]) or '', time[1] * 1000 + math.floor(time[2] / 1000)}
