-- Nets of other tools. They keep their file type, and only get the server.

local server = require("tessera.server")

local M = {}

--- Many tools write `.net` files. Tina's have a line that declares a place or a transition.
---@param buffer integer
---@return boolean
local function is_net(buffer)
  if not vim.api.nvim_buf_get_name(buffer):match("%.net$") then
    return true
  end
  return vim.iter(vim.api.nvim_buf_get_lines(buffer, 0, -1, false)):any(function(line)
    return line:match("^%s*tr%s") or line:match("^%s*pl%s")
  end)
end

---@param buffer integer
function M.attach(buffer)
  if is_net(buffer) and vim.fn.executable(server.program()) == 1 then
    local config = vim.deepcopy(vim.lsp.config.tessera)
    config.root_dir = vim.fs.root(buffer, config.root_markers)
    vim.lsp.start(config, { bufnr = buffer })
  end
end

--- Edits the file of properties beside a model. A new one gets its beginning, and is not saved yet.
---@param buffer integer
function M.start_properties(buffer)
  local client = server.client(buffer)
  if not client then
    return
  end
  client:request("tessera/propertiesFile", { uri = vim.uri_from_bufnr(buffer) }, function(_, file)
    if not file then
      return server.warn("save the model as a file first")
    end
    local path = vim.uri_to_fname(file.uri)
    local is_new = not vim.uv.fs_stat(path) and vim.fn.bufloaded(path) == 0
    vim.cmd.split(vim.fn.fnameescape(path))
    if is_new then
      vim.api.nvim_buf_set_lines(0, 0, -1, false, vim.split(file.text, "\n", { trimempty = true }))
    end
  end, buffer)
end

return M
