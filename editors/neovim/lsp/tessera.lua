---@type vim.lsp.Config
return {
  cmd = { "tessera", "lsp" },
  filetypes = { "tessera" },
  root_markers = { "tessera.toml", ".git" },
  capabilities = { experimental = { tesseraVerdicts = true } },
  handlers = {
    ["tessera/verdicts"] = function(_, verdicts)
      require("tessera.verdicts").show(verdicts)
    end,
  },
  commands = {
    ["tessera.showTrace"] = function(command, context)
      require("tessera.trace").open(context.bufnr, command.arguments[2] --[[@as string]])
    end,
  },
}
