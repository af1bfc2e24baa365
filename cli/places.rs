//! Places in files as a reader is told them: by a short path, a line and a column.

use std::collections::HashMap;
use std::path::Path;

use line_index::{LineIndex, TextSize, WideEncoding};
use sema::{FileId, Location, Program};
use serde_json::Value;

/// A path from the current folder, if it lies below that.
pub(crate) fn short_path(path: &Path) -> String {
    let here = std::env::current_dir().and_then(|here| here.canonicalize()).unwrap_or_default();
    path.strip_prefix(here).unwrap_or(path).display().to_string()
}

/// Finds lines and columns, the latter in characters.
pub(crate) struct Places<'p> {
    program: &'p Program,
    indexes: HashMap<FileId, LineIndex>,
}

impl<'p> Places<'p> {
    pub(crate) fn new(program: &'p Program) -> Self {
        Places { program, indexes: HashMap::new() }
    }

    /// Both count from 1. The offset is one in the original file.
    pub(crate) fn line_and_column(&mut self, file: FileId, offset: u32) -> (u32, u32) {
        let index = self
            .indexes
            .entry(file)
            .or_insert_with(|| LineIndex::new(self.program.file(file).original()));
        let found = index
            .try_line_col(TextSize::new(offset))
            .and_then(|narrow| index.to_wide(WideEncoding::Utf32, narrow));
        found.map_or((1, 1), |found| (found.line + 1, found.col + 1))
    }

    /// Adds the fields for a location to a JSON object.
    pub(crate) fn add(&mut self, mut object: Value, at: Location) -> Value {
        let span = self.program.file(at.file).in_original(at.span);
        let [start, end] =
            [span.start, span.end].map(|offset| self.line_and_column(at.file, offset));
        object["file"] = short_path(&self.program.file(at.file).path).into();
        for (key, number) in
            [("line", start.0), ("column", start.1), ("end_line", end.0), ("end_column", end.1)]
        {
            object[key] = number.into();
        }
        object
    }
}
