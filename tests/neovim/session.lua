-- Drives the plugin and the built server in a real Neovim, as a user would.
-- Run with `tessera` on the PATH: nvim --clean --headless -l tests/neovim/session.lua
-- The debugger is driven too if NVIM_DAP names a copy of nvim-dap.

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
assert_contains(story, "ph(1)")
assert_contains(story, "Stuck")

---@param buffer integer? by default that of the properties
---@return string
local function verdicts(buffer)
  local namespace = vim.api.nvim_get_namespaces()["tessera.verdicts"]
  local marks = vim.api.nvim_buf_get_extmarks(buffer or props, namespace, 0, -1, { details = true })
  return table.concat(vim.tbl_map(function(found)
    return found[2] .. " " .. found[4].virt_text[1][1]
  end, marks))
end

await("the verdict", function()
  return verdicts() == "1 ✗ violated in 5 steps"
end)
assert(vim.fn.synIDattr(vim.fn.synID(2, 1, 1), "name") == "tesseraDeclaration")
assert(vim.deep_equal(vim.fn.getcompletion("Tessera trace ne", "cmdline"), { "never_stuck" }))

vim.cmd("Tessera trace")
await("the trace", function()
  return vim.bo.filetype == "tessera-trace"
end)
local trace = vim.api.nvim_get_current_win()
assert_contains(vim.fn.getline(3), "Think: all")
assert_contains(vim.fn.getline(13), ": all")

---@param key string
---@param typed string? the answer to its question
---@return string text of the trace, once it has changed, or else the warning
local function press(key, typed)
  local input, notify = vim.ui.input, vim.notify
  local tick = vim.b.changedtick
  local warning
  vim.ui.input = function(_, use)
    use(typed)
  end
  vim.notify = function(message)
    warning = message
  end
  vim.cmd.normal(key)
  await("the answer to " .. key, function()
    return warning or vim.b.changedtick ~= tick
  end)
  vim.ui.input, vim.notify = input, notify
  return warning or table.concat(vim.fn.getline(1, "$"), "\n")
end

assert_contains(press("e", "#Think"), "#Think is 5")
assert_contains(press("e", "#Thonk"), "cannot find the place `Thonk`")
assert_contains(press("e", "10 / #Think"), "#Think is 0\n      10 / #Think fails: division by zero")
assert_contains(press("f", "Nowhere"), "No place or transition has `Nowhere`")
assert_contains(press("f", "Eat"), "0 of 5 steps match Eat")
assert(not press("E"):find("#Think"))
assert_contains(press("f", "Eat, grab"), "5 of 5 steps")
assert(not press("f", ""):find("steps match"))
vim.api.nvim_win_set_cursor(0, { 4, 0 })
vim.cmd.normal("\r")
assert_contains(vim.fn.getline("."), "transition grab_")
vim.api.nvim_win_close(trace, true)
vim.cmd.buffer(props)

if vim.env.NVIM_DAP then
  vim.opt.runtimepath:append(vim.env.NVIM_DAP)
  local dap = require("dap")
  local function await_frame(name)
    await("the frame " .. name, function()
      local frame = dap.session() and dap.session().current_frame
      return frame and vim.startswith(frame.name, name) and frame.scopes
    end)
  end
  vim.cmd("Tessera debug")
  await_frame("1. grab_")
  assert_contains(vim.fn.getline("."), "transition grab_")
  dap.step_over()
  await_frame("2. grab_")
  dap.step_back()
  await_frame("1. grab_")
  dap.continue()
  await_frame("end of the trace")
  dap.terminate()
  await("the debugger to end", function()
    return not dap.session()
  end)
end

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
  return verdicts() == "1 ✓ holds"
end)
assert(#vim.diagnostic.get(props) == 0)

-- A mistake shows while typing, with no save.
vim.api.nvim_buf_set_lines(props, -1, -1, false, { "bound most: #Eatt;" })
await("the error", function()
  return #vim.diagnostic.get(props) == 1
end)
assert_contains(vim.diagnostic.get(props)[1].message, "did you mean `Eat`?")

-- A check that cannot end is stopped, and begun again.
local endless = "place P: int = 0; transition up(n: int) { take P(n); give P(n + 1); }"
vim.api.nvim_buf_set_lines(props, 0, -1, false, { endless, "invariant sound: !(-1 in P);" })
for _, turn in ipairs({ { "check", "running" }, { "stop", "was stopped" } }) do
  vim.cmd("Tessera " .. turn[1])
  await(turn[2], function()
    return verdicts():find(turn[2])
  end)
end

vim.api.nvim_buf_set_lines(props, 0, -1, false, vim.fn.readfile(root .. "/examples/mutex.tess"))
vim.cmd("silent %left | silent normal gg=G")
assert(vim.deep_equal(vim.fn.getline(1, "$"), vim.fn.readfile(root .. "/examples/mutex.tess")))

vim.cmd("silent write | Tessera analyze")
await("the report", function()
  return table.concat(vim.fn.getline(1, "$")):find("Markings: 20")
end)

-- A model sums up its closed properties, and follows an import and its settings on disk.
vim.fn.writefile({ "param N = 1;", "place P = N;" }, folder .. "/base.tess")
vim.fn.writefile({ 'import "base.tess";', "transition drop { take P; }" }, folder .. "/model.tess")
vim.fn.writefile({ 'import "model.tess";', "invariant few: #P < 2;" }, folder .. "/closed.tess")
vim.cmd.edit(folder .. "/model.tess")
local model = vim.api.nvim_get_current_buf()
await("the tally", function()
  return verdicts(model) == "0 closed.tess: ✓ 1 holds"
end)
vim.fn.writefile({ "param N = 2;", "place P = N;" }, folder .. "/base.tess")
await("the change on disk", function()
  return verdicts(model) == "0 closed.tess: ✗ 1 violated (few)"
end)
vim.fn.writefile({ "[parameters]", "N = 0" }, folder .. "/tessera.toml")
await("the parameter", function()
  return verdicts(model):find("N = 0, set by tessera.toml", 1, true) and verdicts(model):find("1 holds")
end)

-- The words for state are keywords only where they stand as such, and a trace has its start and assignments.
local state = {
  "var step: int = any in 1..3;",
  "set place Seen: int;",
  "transition up {",
  "  assert step not in Seen;",
  "  if step < 3 {",
  "    step := step + 1;",
  "  } else {",
  "    give Seen(0);",
  "  }",
  "}",
  "step low: before(step) == 2 => step < 3;",
}
vim.fn.writefile(state, folder .. "/state.tess")
vim.cmd.edit(folder .. "/state.tess")
for _, word in ipairs({
  { 1, 1, "tesseraDeclaration" },
  { 1, 5, "" },
  { 1, 17, "tesseraConstant" },
  { 2, 5, "tesseraDeclaration" },
  { 4, 3, "tesseraClause" },
  { 4, 15, "tesseraKeyword" },
  { 6, 5, "" },
  { 11, 1, "tesseraDeclaration" },
}) do
  assert(vim.fn.synIDattr(vim.fn.synID(word[1], word[2], 1), "name") == word[3], vim.inspect(word))
end
await("the verdict of a step", function()
  return verdicts(vim.api.nvim_get_current_buf()):find("violated in 1 step")
end)
vim.cmd("Tessera trace low")
await("its trace", function()
  return vim.bo.filetype == "tessera-trace"
end)
assert_contains(vim.fn.getline(3), "step: 2")
assert_contains(vim.fn.getline(5), "step: 2 → 3")
vim.cmd.close()
vim.cmd("silent %left | silent normal gg=G")
assert(vim.deep_equal(vim.fn.getline(1, "$"), state))
vim.cmd("silent write")

vim.fn.writefile({ "(export (version D))" }, folder .. "/board.net")
vim.cmd.edit(folder .. "/board.net")
local board = vim.api.nvim_get_current_buf()
vim.fn.writefile(vim.fn.readfile(root .. "/tests/data/formats/drawn.pnml"), folder .. "/drawn.pnml")
vim.cmd.edit(folder .. "/drawn.pnml")
await("the deadlock of a foreign net", function()
  return violation(0)
end)
assert(violation(0).lnum == 3 and vim.bo.filetype ~= "tessera")
assert(#vim.lsp.get_clients({ bufnr = board }) == 0, "another tool's `.net` is left alone")
vim.cmd("Tessera properties")
await("a file of properties", function()
  return vim.fn.getline(1) == 'import "drawn.pnml";'
end)
vim.cmd("silent write")

vim.fn.writefile({ "param N = 1;", "place P = N;", "invariant few: #P < 4;" }, folder .. "/few.tess")
vim.cmd.edit(folder .. "/few.tess")
await("the verdict before a sweep", function()
  return verdicts(vim.api.nvim_get_current_buf()):find("holds")
end)
vim.cmd("Tessera sweep N=1..4")
await("the table of a sweep", function()
  return vim.api.nvim_buf_get_name(0):find("few.sweep.md", 1, true)
end)
assert_contains(table.concat(vim.fn.getline(1, "$")), "holds for N = 1 to 3, violated at 4")

vim.cmd("checkhealth tessera")
assert_contains(table.concat(vim.fn.getline(1, "$")), "OK tessera")
vim.cmd.help("tessera-settings")
assert_contains(vim.fn.getline("."), "SETTINGS")

vim.lsp.stop_client(vim.lsp.get_clients())
await("the server to end", function()
  return #vim.lsp.get_clients() == 0
end)
print("neovim: 1 passed, 0 failed")
