-- Indents by brackets.

local M = {}

--- A line without its comments, strings and quoted names.
---@param number integer
---@return string
local function code(number)
  local hidden = [=[\v"(\\.|[^"\\])*"|'(\\.|[^'\\])*'|//.*|/\*.{-}\*/]=]
  return vim.trim(vim.fn.substitute(vim.fn.getline(number), hidden, "", "g"))
end

---@param number integer
---@return integer
function M.of_line(number)
  local before = vim.fn.prevnonblank(number - 1)
  if before == 0 then
    return 0
  end
  -- A bracket that begins a line has moved that line itself.
  local rest = code(before):gsub("^[%])}]", "")
  local _, opened = rest:gsub("[%[({]", "")
  local _, closed = rest:gsub("[%])}]", "")
  local levels = math.max(-1, math.min(1, opened - closed)) - (code(number):find("^[%])}]") and 1 or 0)
  return math.max(0, vim.fn.indent(before) + levels * vim.fn.shiftwidth())
end

return M
