-- Drives the plugin and the built server in a real Neovim, as a user would.
-- Run with `tessera` on the PATH: nvim --clean --headless -l tests/neovim/session.lua

local root = vim.fs.normalize(vim.fn.fnamemodify(arg[0], ":p:h:h:h"))
vim.opt.runtimepath:prepend(root .. "/editors/neovim")
vim.cmd("runtime! plugin/tessera.lua ftdetect/tessera.lua")

local function await(what, test)
  assert(vim.wait(30000, test, 10), "gave up waiting for " .. what)
end

local function violation(buffer)
  return vim.iter(vim.diagnostic.get(buffer)):find(function(found)
    return found.code == "V0001"
  end)
end

local function hover(line, column)
  vim.api.nvim_win_set_cursor(0, { line + 1, column })
  vim.lsp.buf.hover()
  await("the hover", function()
    return vim.b.lsp_floating_preview and vim.api.nvim_win_is_valid(vim.b.lsp_floating_preview)
  end)
  local window = vim.b.lsp_floating_preview
  local lines = vim.api.nvim_buf_get_lines(vim.api.nvim_win_get_buf(window), 0, -1, false)
  vim.api.nvim_win_close(window, true)
  return table.concat(lines, "\n")
end

local function assert_contains(text, part)
  assert(text:find(part, 1, true), ("no %q in:\n%s"):format(part, text))
end

local folder = vim.fn.tempname()
vim.fn.mkdir(folder, "p")
vim.fn.writefile(vim.fn.readfile(root .. "/examples/philosophers.tess"), folder .. "/table.tess")
vim.fn.writefile({ 'import "table.tess";', "invariant never_stuck: !deadlock;" }, folder .. "/props.tess")

vim.cmd.edit(folder .. "/props.tess")
local props = vim.api.nvim_get_current_buf()
vim.cmd.write()
await("the violation", function()
  return violation(props)
end)
local mark = violation(props)
assert(mark.lnum == 1 and mark.col == 10 and mark.end_col == 21, vim.inspect(mark))
local story = hover(mark.lnum, mark.col)
assert_contains(story, "is violated after 5 steps (shortest)")
assert_contains(story, "(p = ph(1))")
assert_contains(story, "Stuck")

-- Mend the imported model: the first philosopher alone begins with the right fork.
vim.cmd.edit(folder .. "/table.tess")
vim.cmd([[%s/transition grab_left(p: Phil) {/& when p != ph(1);/]])
vim.cmd([[%s/transition grab_right(p: Phil) {/& when p == ph(1);/]])
vim.cmd.write()
vim.cmd.buffer(props)
await("the mark to clear", function()
  return #vim.diagnostic.get(props) == 0
end)
await("the proof", function()
  local at = { textDocument = { uri = vim.uri_from_bufnr(props) }, position = { line = 1, character = 12 } }
  return vim.inspect(vim.lsp.buf_request_sync(props, "textDocument/hover", at)):find("holds")
end)
assert(#vim.diagnostic.get(props) == 0)

-- A mistake shows while typing, with no save.
vim.api.nvim_buf_set_lines(props, -1, -1, false, { "bound most: #Eatt;" })
await("the error", function()
  return #vim.diagnostic.get(props) == 1
end)
assert_contains(vim.diagnostic.get(props)[1].message, "did you mean `Eat`?")

vim.lsp.stop_client(vim.lsp.get_clients())
await("the server to end", function()
  return #vim.lsp.get_clients() == 0
end)
print("neovim: 1 passed, 0 failed")
