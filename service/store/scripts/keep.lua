#!lua
-- Set many strings that expire.
-- KEYS     the strings
-- ARGV     their seconds to live; then a value for each

for i, key in ipairs(KEYS) do
  redis.call('SET', key, ARGV[i + 1], 'EX', ARGV[1])
end
