local ardupilot = { "arming", "gcs", "mavlink", "millis", "param", "Parameter", "vehicle" }

std = "lua53"
max_line_length = 120
-- The script must load on any board, with nothing beside it.
files["skyagent.lua"] = { read_globals = ardupilot, not_globals = { "require", "io", "os", "dofile", "loadfile" } }
files["api.d.lua"] = { globals = ardupilot }
