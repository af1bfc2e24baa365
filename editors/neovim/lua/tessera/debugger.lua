-- Connects nvim-dap, if it is installed, to `tessera dap`.

local server = require("tessera.server")

local M = {}

--- Leaves the user's own adapter and configurations alone.
---@return table? dap
function M.register()
  local has_dap, dap = pcall(require, "dap")
  if not has_dap then
    return nil
  end
  dap.adapters.tessera = dap.adapters.tessera
    or { type = "executable", command = server.program(), args = { "dap" } }
  dap.configurations.tessera = dap.configurations.tessera
    or { { type = "tessera", request = "launch", name = "Token game", program = "${file}" } }
  return dap
end

---@param buffer integer
---@param property string? whose trace to follow
function M.start(buffer, property)
  local dap = M.register()
  if not dap then
    return server.warn("debugging needs the plugin nvim-dap")
  elseif vim.bo[buffer].modified then
    return server.warn("save the model to debug it")
  end
  local settings = vim.lsp.config.tessera.settings or {}
  ---@param trace tessera.Trace?
  local function run(trace)
    local launch = { type = "tessera", request = "launch", name = "Token game", program = "${file}" }
    dap.run(vim.tbl_extend("error", launch, { property = property, trace = trace, settings = settings }))
  end
  if property then
    server.with_trace(buffer, property, run)
  else
    run(nil)
  end
end

return M
