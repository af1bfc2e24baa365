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

return M
