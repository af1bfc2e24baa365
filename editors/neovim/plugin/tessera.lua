if vim.fn.has("nvim-0.11") == 0 then
  vim.notify("The Tessera plugin needs Neovim 0.11 or later.", vim.log.levels.WARN)
  return
end

vim.lsp.enable("tessera")

vim.api.nvim_create_autocmd("BufReadPost", {
  group = vim.api.nvim_create_augroup("tessera.foreign", {}),
  pattern = { "*.pnml", "*.cpn", "*.net", "*.pnpro", "*.PNPRO", "*.tapn", "*.lola", "*.ndr" },
  callback = function(event)
    -- Setting the file type detaches a server that is not meant for it, so that goes first.
    vim.schedule(function()
      if vim.api.nvim_buf_is_loaded(event.buf) then
        require("tessera.foreign").attach(event.buf)
      end
    end)
  end,
})

for name, link in pairs({
  TesseraHolds = "DiagnosticOk",
  TesseraViolated = "DiagnosticError",
  TesseraUnknown = "DiagnosticWarn",
  TesseraPending = "Comment",
}) do
  vim.api.nvim_set_hl(0, name, { link = link, default = true })
end

vim.api.nvim_create_user_command("Tessera", function(given)
  require("tessera").run(given.args)
end, {
  nargs = "+",
  desc = "Check a Petri net, or follow a trace",
  complete = function(_, line)
    return require("tessera").complete(line)
  end,
})
