#!lua flags=allow-oom
-- Take, renew or give up a receiver's lease, and save its progress. Alerts must go out even when Redis is full.
-- KEYS     the lease; the cursor; perhaps a note about one change
-- ARGV     'take', 'save' or 'release'; the holder's id; the lease's milliseconds; the cursor ('' keeps it);
--          with a note, its value ('' deletes it) and its seconds
-- Returns  nil unless the lease is the holder's; else the cursor ('' for none) and the time in milliseconds

local step, holder = ARGV[1], redis.call('GET', KEYS[1])
if holder ~= ARGV[2] and (holder or step ~= 'take') then
  return nil
end

if step == 'release' then
  redis.call('DEL', KEYS[1])
else
  redis.call('SET', KEYS[1], ARGV[2], 'PX', ARGV[3])
end
if ARGV[4] ~= '' then
  redis.call('SET', KEYS[2], ARGV[4])
end
if KEYS[3] and ARGV[5] == '' then
  redis.call('DEL', KEYS[3])
elseif KEYS[3] then
  redis.call('SET', KEYS[3], ARGV[5], 'EX', ARGV[6])
end

local time = redis.call('TIME')
return {redis.call('GET', KEYS[2]) or '', time[1] * 1000 + math.floor(time[2] / 1000)}
