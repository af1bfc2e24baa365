-- Talks to the language server.

local M = {}

---@param message string
function M.warn(message)
  vim.notify("Tessera: " .. message, vim.log.levels.WARN)
end

--- The program that the `tessera` LSP configuration runs.
---@return string
function M.program()
  local command = vim.lsp.config.tessera.cmd
  return type(command) == "table" and command[1] or "tessera"
end

--- Warns if there is none.
---@param buffer integer
---@return vim.lsp.Client?
function M.client(buffer)
  local client = vim.lsp.get_clients({ bufnr = buffer, name = "tessera" })[1]
  if not client then
    M.warn("no server is attached to this buffer; see :checkhealth tessera")
  end
  return client
end

---@class tessera.Step
---@field firing string
---@field changes string
---@field assignments { cell: string, old: string, new: string }[]?
---@field marking string?
---@field location lsp.Location?

---@class tessera.Trace
---@field headline string
---@field initial string
---@field steps tessera.Step[]
---@field loopStart integer?
---@field why string[]

---@param buffer integer
---@param property string
---@param use fun(trace: tessera.Trace, client: vim.lsp.Client)
function M.with_trace(buffer, property, use)
  local client = M.client(buffer)
  if not client then
    return
  end
  client:request("tessera/trace", { uri = vim.uri_from_bufnr(buffer), property = property }, function(_, trace)
    if trace then
      use(trace, client)
    else
      M.warn(("`%s` has no trace for the present text"):format(property))
    end
  end, buffer)
end

---@class tessera.Reading
---@field text string
---@field hasFailed boolean
---@field isChanged boolean

---@class tessera.Match
---@field position integer 0 for the start, or else the number of a step
---@field values tessera.Reading[] for each expression

---@class tessera.Query
---@field filter string
---@field expressions string[]

--- Fetches the steps that match a filter, with the values of expressions. Warns of a mistake in either.
---@param buffer integer
---@param property string
---@param query tessera.Query
---@param use fun(matches: tessera.Match[])
function M.with_steps(buffer, property, query, use)
  local client = M.client(buffer)
  if not client then
    return
  end
  local matches = {}
  local function fetch()
    local params = { uri = vim.uri_from_bufnr(buffer), property = property, from = #matches }
    client:request("tessera/steps", vim.tbl_extend("error", params, query), function(_, steps)
      if not steps then
        return M.warn(("`%s` has no trace for the present text"):format(property))
      end
      if steps.problem then
        return M.warn(steps.problem)
      end
      for _, mistake in pairs(steps.mistakes) do
        if mistake ~= vim.NIL then
          return M.warn(mistake)
        end
      end
      vim.list_extend(matches, steps.rows)
      if steps.isReady and #matches >= steps.matching then
        return use(matches)
      end
      fetch()
    end, buffer)
  end
  fetch()
end

return M
