-- `:checkhealth tessera`.

local M = {}

function M.check()
  vim.health.start("Tessera")
  if vim.fn.has("nvim-0.11") == 0 then
    return vim.health.error("The plugin needs Neovim 0.11 or later.")
  end
  local program = require("tessera.server").program()
  local version = vim.fn.executable(program) == 1 and vim.system({ program, "--version" }):wait(5000)
  if version and version.code == 0 then
    vim.health.ok(("%s at %s"):format(vim.trim(version.stdout or ""), vim.fn.exepath(program)))
  else
    vim.health.error(("`%s` cannot be run."):format(program), {
      "Run `cargo install --locked --path .` in Tessera's repository.",
      "Or name the program: :help tessera-settings",
    })
  end
  if pcall(require, "dap") then
    vim.health.ok("nvim-dap is installed.")
  else
    vim.health.info("`:Tessera debug` needs nvim-dap, which is not installed.")
  end
end

return M
