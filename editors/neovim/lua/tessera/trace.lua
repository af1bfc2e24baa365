-- Shows a trace in a split, in which each step jumps to its transition. It can be filtered, and
-- show expressions at each step.

local server = require("tessera.server")

local M = {}

local namespace = vim.api.nvim_create_namespace("tessera.trace")

---@class tessera.Row
---@field text string
---@field group string?
---@field location lsp.Location?

---@param trace tessera.Trace
---@param number integer 0 for the start
---@return tessera.Row[]
local function rows_of_step(trace, number)
  local step = trace.steps[number]
  if not step then
    return { { text = "   0  start", group = "Function" }, { text = "      " .. trace.initial } }
  end
  local sign = trace.loopStart == number - 1 and "↻" or " "
  local all = { { text = ("%s%3d  %s"):format(sign, number, step.firing), group = "Function" } }
  for _, assignment in ipairs(step.assignments or {}) do
    local change = ("      %s: %s → %s"):format(assignment.cell, assignment.old, assignment.new)
    table.insert(all, { text = change, group = "Changed" })
  end
  table.insert(all, { text = "      " .. (step.marking or step.changes) })
  return all
end

---@param trace tessera.Trace
---@param query tessera.Query
---@param matches tessera.Match[]
---@return tessera.Row[]
local function rows(trace, query, matches)
  local all = { { text = trace.headline, group = "Title" } }
  if query.filter ~= "" then
    local text = ("%d of %d steps match %s"):format(#matches - 1, #trace.steps, query.filter)
    table.insert(all, { text = text, group = "Comment" })
  end
  for _, match in ipairs(matches) do
    local own = rows_of_step(trace, match.position)
    for at, value in ipairs(match.values) do
      local text = ("      %s %s %s"):format(query.expressions[at], value.hasFailed and "fails:" or "is", value.text)
      table.insert(own, { text = text, group = value.isChanged and "Changed" or "Comment" })
    end
    for _, row in ipairs(own) do
      row.location = vim.tbl_get(trace.steps, match.position, "location")
      table.insert(all, row)
    end
  end
  if trace.loopStart and trace.loopStart < #trace.steps then
    table.insert(all, { text = ("Loops back to step %d for ever."):format(trace.loopStart + 1), group = "Title" })
  end
  for _, line in ipairs(trace.why) do
    table.insert(all, { text = line, group = "WarningMsg" })
  end
  return all
end

---@param buffer integer
---@param all tessera.Row[]
local function fill(buffer, all)
  local lines = vim.tbl_map(function(row)
    return (row.text:gsub("%c", " "))
  end, all)
  vim.bo[buffer].modifiable = true
  vim.api.nvim_buf_set_lines(buffer, 0, -1, false, lines)
  vim.bo[buffer].modifiable = false
  vim.api.nvim_buf_clear_namespace(buffer, namespace, 0, -1)
  for number, row in ipairs(all) do
    vim.api.nvim_buf_set_extmark(buffer, namespace, number - 1, 0, { line_hl_group = row.group })
  end
end

--- Takes the place of any other trace in the tab page.
---@param all tessera.Row[]
---@return integer buffer
local function split(all)
  for _, window in ipairs(vim.api.nvim_tabpage_list_wins(0)) do
    if vim.bo[vim.api.nvim_win_get_buf(window)].filetype == "tessera-trace" then
      pcall(vim.api.nvim_win_close, window, true)
    end
  end
  local buffer = vim.api.nvim_create_buf(false, true)
  fill(buffer, all)
  vim.bo[buffer].modeline = false
  vim.bo[buffer].bufhidden = "wipe"
  vim.bo[buffer].filetype = "tessera-trace"
  local window = vim.api.nvim_open_win(buffer, true, { split = "below", height = math.min(#all + 2, 16) })
  vim.wo[window][0].breakindent = true
  vim.wo[window][0].linebreak = true
  vim.wo[window][0].statusline = " Trace   <CR> transition   f filter   e expression   E no expressions   q close"
  return buffer
end

---@param trace tessera.Trace
---@return tessera.Match[]
local function every_step(trace)
  local all = {}
  for position = 0, #trace.steps do
    table.insert(all, { position = position, values = {} })
  end
  return all
end

---@param model integer the buffer that has the property
---@param property string
function M.open(model, property)
  local source = vim.api.nvim_get_current_win()
  server.with_trace(model, property, function(first, client)
    local query = { filter = "", expressions = {} }
    local all = rows(first, query, every_step(first))
    local buffer = split(all)

    --- The trace is fetched too, since the text may have changed. A query with a mistake is not taken.
    ---@param change { filter: string?, expressions: string[]? }
    local function amend(change)
      local wanted = vim.tbl_extend("force", query, change)
      server.with_trace(model, property, function(trace)
        server.with_steps(model, property, wanted, function(matches)
          if vim.api.nvim_buf_is_valid(buffer) then
            query = wanted
            all = rows(trace, query, matches)
            fill(buffer, all)
          end
        end)
      end)
    end

    vim.keymap.set("n", "q", "<Cmd>close<CR>", { buffer = buffer })
    vim.keymap.set("n", "f", function()
      vim.ui.input({ prompt = "Places or transitions: ", default = query.filter }, function(text)
        if text then
          amend({ filter = vim.trim(text) })
        end
      end)
    end, { buffer = buffer, desc = "Filter by place or transition" })
    vim.keymap.set("n", "e", function()
      vim.ui.input({ prompt = "Expression: " }, function(text)
        if text and vim.trim(text) ~= "" then
          amend({ expressions = vim.list_extend(vim.deepcopy(query.expressions), { vim.trim(text) }) })
        end
      end)
    end, { buffer = buffer, desc = "Show an expression at each step" })
    vim.keymap.set("n", "E", function()
      amend({ expressions = {} })
    end, { buffer = buffer, desc = "Show no expressions" })
    vim.keymap.set("n", "<CR>", function()
      local location = all[vim.fn.line(".")].location
      if location then
        if vim.api.nvim_win_is_valid(source) then
          vim.api.nvim_set_current_win(source)
        end
        vim.lsp.util.show_document(location, client.offset_encoding, { focus = true })
      end
    end, { buffer = buffer, desc = "Go to the transition" })
  end)
end

return M
