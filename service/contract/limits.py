"""Fixed limits, each set well above real use. docs/operations.md lists them."""

BODY_BYTES = 16 * 2**20  # before and after decompression
BODY_SECONDS = 30  # the longest pause within an upload
POINTS_A_REQUEST = 1_000_000
STREAMS_A_REQUEST = 50_000
SERIES_A_FILE = 1024  # that one request may have partitioned
JSON_DEPTH = 32
NAME_LENGTH = 512
KEY_LENGTH = 255
LABELS = 64  # of a stream; each of its events carries them
LABEL_CHARACTERS = 4096

# One point from the future makes every true one late, so allow a wrong time zone and little more.
FUTURE_SECONDS = 86_400

GLOB_LENGTH = 2 * NAME_LENGTH  # any name, with every character escaped
GLOB_STARS = 16
GLOBS_A_FEED = 32

PARTITION_WORK = 100_000_000  # candidates evaluated: about ten seconds of one core
WRITE_WORK = 300_000_000  # the same, for one stream in one write

RETENTION = 100_000_000
REBUILD_VALUES = 2_000_000  # over all channels. They go in one commit, for which Redis does nothing else.
HELD_POINTS = 100_000
KEPT_EVENTS = 100_000  # of a stream
KEPT_BLOCKS = 100_000
LOG_EVENTS = 50_000  # of a shard
RECEIPT_SECONDS = 3600

# Past these, a worker answers 503.
BODY_BYTES_IN_FLIGHT = 8 * BODY_BYTES
WAITING_WRITES = 200_000
WAITING_HEAVY_JOBS = 32
