-- Shows a trace in a split, in which each step jumps to its transition.

local server = require("tessera.server")

local M = {}

local namespace = vim.api.nvim_create_namespace("tessera.trace")

---@class tessera.Row
---@field text string
---@field group string?
---@field location lsp.Location?

---@param trace tessera.Trace
---@return tessera.Row[]
local function rows(trace)
  local all = {
    { text = trace.headline, group = "Title" },
    { text = "   0  start", group = "Function" },
    { text = "      " .. trace.initial },
  }
  for number, step in ipairs(trace.steps) do
    local sign = trace.loopStart == number - 1 and "↻" or " "
    local text = ("%s%3d  %s"):format(sign, number, step.firing)
    table.insert(all, { text = text, group = "Function", location = step.location })
    for _, assignment in ipairs(step.assignments or {}) do
      local change = ("      %s: %s → %s"):format(assignment.cell, assignment.old, assignment.new)
      table.insert(all, { text = change, group = "Changed", location = step.location })
    end
    table.insert(all, { text = "      " .. (step.marking or step.changes), location = step.location })
  end
  if trace.loopStart and trace.loopStart < #trace.steps then
    table.insert(all, { text = ("Loops back to step %d for ever."):format(trace.loopStart + 1), group = "Title" })
  end
  for _, line in ipairs(trace.why) do
    table.insert(all, { text = line, group = "WarningMsg" })
  end
  return all
end

---@param all tessera.Row[]
---@return integer buffer
local function fill(all)
  local buffer = vim.api.nvim_create_buf(false, true)
  for number, row in ipairs(all) do
    vim.api.nvim_buf_set_lines(buffer, number - 1, -1, false, { (row.text:gsub("%c", " ")) })
    vim.api.nvim_buf_set_extmark(buffer, namespace, number - 1, 0, { line_hl_group = row.group })
  end
  vim.bo[buffer].modeline = false
  vim.bo[buffer].modifiable = false
  vim.bo[buffer].bufhidden = "wipe"
  vim.bo[buffer].filetype = "tessera-trace"
  return buffer
end

---@param model integer the buffer that has the property
---@param property string
function M.open(model, property)
  local source = vim.api.nvim_get_current_win()
  server.with_trace(model, property, function(trace, client)
    for _, window in ipairs(vim.api.nvim_tabpage_list_wins(0)) do
      if vim.bo[vim.api.nvim_win_get_buf(window)].filetype == "tessera-trace" then
        pcall(vim.api.nvim_win_close, window, true)
      end
    end
    local all = rows(trace)
    local buffer = fill(all)
    local window = vim.api.nvim_open_win(buffer, true, { split = "below", height = math.min(#all + 2, 16) })
    vim.wo[window][0].breakindent = true
    vim.wo[window][0].linebreak = true
    vim.wo[window][0].statusline = " Trace   <CR> go to the transition   q close"
    vim.keymap.set("n", "q", "<Cmd>close<CR>", { buffer = buffer })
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
