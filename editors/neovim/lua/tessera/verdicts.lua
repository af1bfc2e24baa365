-- Keeps each buffer's verdicts, and shows them as virtual text.

local M = {}

---@class tessera.Property
---@field name string
---@field range lsp.Range
---@field state string
---@field text string
---@field steps integer?

--- The verdicts of a file that imports the buffer's, summed up.
---@class tessera.Importer
---@field uri string
---@field state string
---@field text string

---@class tessera.Verdicts
---@field uri string
---@field properties tessera.Property[]
---@field importers tessera.Importer[]?
---@field parameters { range: lsp.Range, text: string }[]? those that the settings set

local namespace = vim.api.nvim_create_namespace("tessera.verdicts")
local groups =
  { holds = "TesseraHolds", violated = "TesseraViolated", error = "TesseraViolated", unknown = "TesseraUnknown" }

---@param buffer integer
local function clear(buffer)
  vim.api.nvim_buf_clear_namespace(buffer, namespace, 0, -1)
  vim.b[buffer].tessera_properties = nil
end

vim.api.nvim_create_autocmd("LspDetach", {
  group = vim.api.nvim_create_augroup("tessera.verdicts", {}),
  callback = function(event)
    local client = vim.lsp.get_client_by_id(event.data.client_id)
    if not client or client.name == "tessera" then
      clear(event.buf)
    end
  end,
})

---@param buffer integer
---@return tessera.Property[]
function M.of(buffer)
  return vim.b[buffer].tessera_properties or {}
end

---@param buffer integer
---@param line integer
---@param text string
---@param state string
local function annotate(buffer, line, text, state)
  vim.api.nvim_buf_set_extmark(buffer, namespace, line, 0, {
    virt_text = { { text, groups[state] or "TesseraPending" } },
    hl_mode = "combine",
  })
end

---@param verdicts tessera.Verdicts
function M.show(verdicts)
  local buffer = vim.uri_to_bufnr(verdicts.uri)
  if not vim.api.nvim_buf_is_loaded(buffer) then
    return
  end
  clear(buffer)
  vim.b[buffer].tessera_properties = verdicts.properties
  if vim.g.tessera_virtual_text == false then
    return
  end
  for _, property in ipairs(verdicts.properties) do
    local line = property.range.start.line
    local source = vim.api.nvim_buf_get_lines(buffer, line, line + 1, false)[1]
    if source then
      local text = source:find(property.name, 1, true) and property.text or property.name .. ": " .. property.text
      annotate(buffer, line, text, property.state)
    end
  end
  for _, importer in ipairs(verdicts.importers or {}) do
    annotate(buffer, 0, importer.text, importer.state)
  end
  for _, parameter in ipairs(verdicts.parameters or {}) do
    local line = parameter.range.start.line
    if line < vim.api.nvim_buf_line_count(buffer) then
      annotate(buffer, line, parameter.text, "unknown")
    end
  end
end

return M
