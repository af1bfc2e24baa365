vim.filetype.add({ extension = { tess = "tessera" } })
