-- wrk script. Arguments: a file with one body a line; a path, where %d is a stream's number; how many streams;
-- the first stamp. Each @ in a body becomes the request's stamp, so that times keep rising.

local bodies, path, streams, stamp, sent = {}, nil, nil, nil, 0

function init(args)
  for line in io.lines(args[1]) do
    bodies[#bodies + 1] = line
  end
  path, streams, stamp = args[2], tonumber(args[3]), tonumber(args[4])
end

function request()
  sent = sent + 1
  local body = bodies[sent % #bodies + 1]:gsub("@", stamp + sent)
  return wrk.format("POST", path:format(sent % streams), {["Content-Type"] = "application/json"}, body)
end

function done(summary)
  local errors = summary.errors
  local failed = errors.connect + errors.read + errors.write + errors.status + errors.timeout
  io.write(string.format("result %d %d %d\n", summary.requests, summary.duration, failed))
end
