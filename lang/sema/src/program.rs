//! Checked files, and a root file together with all that it imports.

use std::path::{Path, PathBuf};
use std::sync::Arc;

use indexmap::IndexMap;
use rustc_hash::FxBuildHasher;
use syntax::{Span, Tree};

use crate::definition::Local;
use crate::ty::Ty;
use crate::{DefId, Definition, Diagnostic, Location, Reference, hir};

/// Identifies a file within one workspace.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord, Hash)]
pub struct FileId(pub(crate) u32);

impl FileId {
    /// For the text of a parameter or an expression, which is in no workspace.
    pub(crate) fn extra(number: usize) -> FileId {
        FileId(u32::MAX - number as u32)
    }

    /// Whether it stands for the text of a parameter or an expression, and not for a file.
    pub fn is_extra(self) -> bool {
        self.0 > u32::MAX / 2
    }
}

/// Each file after those that it imports.
pub(crate) type Files = IndexMap<FileId, Arc<File>, FxBuildHasher>;

/// One checked file: its tree, what it defines and mentions, and what is wrong with it.
#[derive(Debug)]
pub struct File {
    pub id: FileId,
    pub path: PathBuf,
    /// For a file of another format, that of its translation. All spans refer to this text.
    pub tree: Arc<Tree>,
    pub(crate) foreign: Option<Arc<Foreign>>,
    /// Sorted by position. Declarations mention themselves.
    pub references: Vec<Reference>,
    pub diagnostics: Vec<Diagnostic>,
    /// The path of each import that leads to a file, in the order of the text.
    pub(crate) imports: Vec<(Span, FileId)>,
    pub(crate) definitions: Vec<Definition>,
    pub(crate) locals: Vec<Local>,
    pub(crate) inferred: Vec<Ty>,
    pub(crate) hints: Vec<hir::Hint>,
}

/// A file of another format.
#[derive(Debug)]
pub(crate) struct Foreign {
    pub original: String,
    pub options: formats::Options,
    /// The other files that its reader asked for, each with the answer.
    pub loaded: Vec<(PathBuf, Result<String, String>)>,
    /// Without its text, which the tree has.
    pub translation: formats::Translation,
    /// Each lies at an offset of its own past the end of the translation, which stands for its span.
    pub problems: Vec<formats::Problem>,
}

impl File {
    /// The text that the user has.
    pub fn original(&self) -> &str {
        self.foreign.as_ref().map_or(&self.tree.text, |foreign| &foreign.original)
    }

    /// What a span stands for in [`File::original`].
    pub fn in_original(&self, span: Span) -> Span {
        let Some(foreign) = &self.foreign else { return span };
        let problem = (span.start as usize)
            .checked_sub(self.tree.text.len() + 1)
            .and_then(|at| foreign.problems.get(at));
        problem.map_or_else(|| foreign.translation.source(span.start), |problem| problem.span)
    }

    /// Whether its translation depends on another file, as that of a net of CPN Tools may.
    pub fn loads(&self, path: &Path) -> bool {
        self.foreign.iter().flat_map(|foreign| &foreign.loaded).any(|(own, _)| own == path)
    }

    /// Whether it was translated from another tool's format.
    pub fn is_foreign(&self) -> bool {
        self.foreign.is_some()
    }

    /// All that the file defines, inside modules too.
    pub fn definitions(&self) -> impl Iterator<Item = (DefId, &Definition)> {
        (0..).map(|index| DefId { file: self.id, index }).zip(&self.definitions)
    }

    /// The text of the tree at a span; empty if the span lies outside it.
    pub fn text(&self, span: Span) -> &str {
        self.tree.text.get(span.range()).unwrap_or("")
    }
}

/// A checked root file, with all that it imports directly or not.
#[derive(Clone, Debug)]
pub struct Program {
    pub root: FileId,
    pub(crate) files: Files,
}

impl Program {
    /// The file with this id, which must be part of the program.
    pub fn file(&self, id: FileId) -> &Arc<File> {
        &self.files[&id]
    }

    /// Each file after those that it imports.
    pub fn files(&self) -> impl Iterator<Item = &Arc<File>> {
        self.files.values()
    }

    /// How the author drew the foreign net in the program, if it has exactly one with pages.
    pub fn sketch(&self) -> Option<&formats::sketch::Sketch> {
        let all = self.files().filter_map(|file| Some(&file.foreign.as_ref()?.translation.sketch));
        let mut drawn = all.filter(|sketch| !sketch.pages.is_empty());
        drawn.next().filter(|_| drawn.next().is_none())
    }

    /// The file with exactly this path, if it is part of the program.
    pub fn file_at(&self, path: &Path) -> Option<&Arc<File>> {
        self.files().find(|file| file.path == path)
    }

    /// The path in the first import of the root that leads to a file, directly or not.
    pub fn import_of(&self, file: FileId) -> Option<Span> {
        // Imports are followed in order, and a file comes after all that it is the first to reach.
        let position = self.files.get_index_of(&file)?;
        let mut imports = self.file(self.root).imports.iter();
        let found =
            imports.find(|(_, imported)| self.files.get_index_of(imported) >= Some(position));
        found.map(|(span, _)| *span)
    }

    /// What an id stands for. Its file must be part of the program.
    pub fn definition(&self, id: DefId) -> &Definition {
        &self.file(id.file).definitions[id.index as usize]
    }

    /// Where the definition's name stands.
    pub fn location(&self, id: DefId) -> Location {
        Location { file: id.file, span: self.definition(id).name_span }
    }

    /// The text at a location, as [`File::text`] gives it.
    pub fn text(&self, at: Location) -> &str {
        self.file(at.file).text(at.span)
    }

    pub(crate) fn definitions(&self) -> impl Iterator<Item = (DefId, &Definition)> {
        self.files().flat_map(|file| file.definitions())
    }
}
