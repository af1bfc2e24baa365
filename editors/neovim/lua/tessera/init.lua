-- The `:Tessera` command.

local server = require("tessera.server")
local verdicts = require("tessera.verdicts")

local M = {}

---@param name string
---@return fun(buffer: integer, property: string?)
local function server_command(name)
  return function(buffer, property)
    local client = server.client(buffer)
    if client then
      local arguments = { vim.uri_from_bufnr(buffer), property }
      client:exec_cmd({ title = name, command = name, arguments = arguments }, { bufnr = buffer })
    end
  end
end

--- Takes the property on the cursor's line, or the only one with a trace, or asks.
---@param buffer integer
---@param use fun(property: string?) gets nothing if no property has a trace
local function choose_traced(buffer, use)
  local traced, here = {}, {}
  for _, property in ipairs(verdicts.of(buffer)) do
    if property.steps then
      table.insert(traced, property.name)
      if property.range.start.line + 1 == vim.fn.line(".") then
        table.insert(here, property.name)
      end
    end
  end
  local names = #here > 0 and here or traced
  if #names <= 1 then
    return use(names[1])
  end
  vim.ui.select(names, { prompt = "Which trace?" }, function(name)
    if name then
      use(name)
    end
  end)
end

---@param action fun(buffer: integer, property: string?)
---@return fun(buffer: integer, property: string?)
local function on_trace(action)
  return function(buffer, property)
    if property then
      return action(buffer, property)
    end
    choose_traced(buffer, function(chosen)
      action(buffer, chosen)
    end)
  end
end

---@param buffer integer
---@param ranges string? as in `N=2..10 MU=0.5,1,2`; without them, it asks
local function sweep(buffer, ranges)
  local send = server_command("tessera.sweep")
  if ranges then
    return send(buffer, ranges)
  end
  vim.ui.input({ prompt = "Sweep, as in N=2..10 MU=0.5,1,2: " }, function(typed)
    if typed and typed ~= "" then
      send(buffer, typed)
    end
  end)
end

---@type table<string, fun(buffer: integer, property: string?)>
local verbs = {
  analyze = server_command("tessera.analyze"),
  check = server_command("tessera.check"),
  longer = server_command("tessera.runLonger"),
  properties = require("tessera.foreign").start_properties,
  stop = server_command("tessera.stop"),
  sweep = sweep,
  tune = server_command("tessera.tune"),
  debug = on_trace(require("tessera.debugger").start),
  trace = on_trace(function(buffer, property)
    if not property then
      return server.warn("no property has a trace")
    end
    require("tessera.trace").open(buffer, property)
  end),
}

---@return string[]
local function verb_names()
  local names = vim.tbl_keys(verbs)
  table.sort(names)
  return names
end

---@param words string a verb, and perhaps a property's name or what to sweep
function M.run(words)
  local verb, property = vim.trim(words):match("^(%S*)%s*(.*)$")
  if not verbs[verb] then
    return server.warn(("there is no `%s`; use %s"):format(verb, table.concat(verb_names(), ", ")))
  end
  verbs[verb](vim.api.nvim_get_current_buf(), property ~= "" and property or nil)
end

---@param line string the command line so far
---@return string[]
function M.complete(line)
  local typed, names = line:match("^%S+%s+%S+%s+(.*)$"), {}
  local takes_ranges = line:match("^%S+%s+sweep%s")
  for _, property in ipairs(takes_ranges and {} or verdicts.of(0)) do
    table.insert(names, property.name)
  end
  return vim.tbl_filter(function(name)
    return vim.startswith(name, typed or line:match("%S*$"))
  end, typed and names or verb_names())
end

return M
