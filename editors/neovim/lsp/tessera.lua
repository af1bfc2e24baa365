---@type vim.lsp.Config
return {
  cmd = { "tessera", "lsp" },
  filetypes = { "tessera" },
  root_markers = { "tessera.toml", ".git" },
}
