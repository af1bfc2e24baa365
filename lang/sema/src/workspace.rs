//! Follows imports, and remembers what it has parsed and checked.
//!
//! A file is checked again only if its text changed or a file that it imports was checked again.

use std::path::{Component, Path, PathBuf};
use std::sync::Arc;

use indexmap::IndexMap;
use syntax::Span;
use syntax::ast::{DeclarationKind, Name};

use crate::check::{self, Imports};
use crate::parsed::Parsed;
use crate::program::Files;
use crate::{Diagnostic, File, FileId, Location, Program};

const MAX_IMPORT_DEPTH: usize = 200;

/// Where texts come from.
pub trait Sources {
    /// The text of a file, or why there is none.
    fn read(&self, path: &Path) -> Result<String, String>;

    /// How to read other tools' formats.
    fn options(&self, _file: &Path) -> formats::Options {
        formats::Options::default()
    }

    /// One spelling for all paths that lead to the same file.
    fn canonical(&self, path: &Path) -> PathBuf {
        normalise(path)
    }
}

impl<P: AsRef<Path>, T: AsRef<str>> Sources for Vec<(P, T)> {
    fn read(&self, path: &Path) -> Result<String, String> {
        let found = self.iter().find(|(name, _)| name.as_ref() == path);
        found
            .map(|(_, text)| text.as_ref().to_owned())
            .ok_or_else(|| "there is no such file".into())
    }
}

/// Removes `.` and `..` without asking the file system.
pub fn normalise(path: &Path) -> PathBuf {
    let mut plain = PathBuf::new();
    for component in path.components() {
        match component {
            Component::CurDir => {}
            Component::ParentDir if plain.file_name().is_some() => _ = plain.pop(),
            other => plain.push(other),
        }
    }
    plain
}

/// Parsed and checked files, kept from one program to the next.
#[derive(Default)]
pub struct Workspace {
    entries: IndexMap<PathBuf, Entry>,
    checks: u64,
}

#[derive(Default)]
struct Entry {
    parsed: Option<Result<Parsed, String>>,
    checked: Option<(Arc<File>, Imports)>,
}

impl Entry {
    /// The other files that its translation asked for, each with the answer.
    fn loaded(&self) -> &[(PathBuf, Result<String, String>)] {
        match &self.parsed {
            Some(Ok(Parsed { foreign: Some(foreign), .. })) => &foreign.loaded,
            _ => &[],
        }
    }
}

/// One walk over the imports of a root.
struct Walk<'s> {
    sources: &'s dyn Sources,
    files: Files,
    /// The imports that led to the file at hand.
    chain: Vec<Location>,
}

impl Workspace {
    /// Makes the next [`Workspace::program`] read the file again, and the nets that load it.
    pub fn forget(&mut self, path: &Path) {
        for (own, entry) in &mut self.entries {
            if own == path || entry.loaded().iter().any(|(file, _)| file == path) {
                *entry = Entry::default();
            }
        }
    }

    /// The files whose text is no longer the one that was read.
    pub fn changed(&self, sources: &dyn Sources) -> Vec<PathBuf> {
        let differs = |(path, entry): &(&PathBuf, &Entry)| {
            let Some(parsed) = &entry.parsed else { return false };
            if parsed.as_ref().map(Parsed::original) != sources.read(path).as_ref() {
                return true;
            }
            let foreign = parsed.as_ref().ok().and_then(|parsed| parsed.foreign.as_ref());
            foreign.is_some_and(|foreign| foreign.options != sources.options(path))
                || entry.loaded().iter().any(|(file, text)| sources.read(file) != *text)
        };
        self.entries.iter().filter(differs).map(|(path, _)| path.clone()).collect()
    }

    /// How many times a file has been checked.
    pub fn checks(&self) -> u64 {
        self.checks
    }

    /// Checks `root` and its imports, reusing what is kept. An unreadable file becomes a diagnostic.
    pub fn program(&mut self, root: &Path, sources: &dyn Sources) -> Program {
        let mut walk = Walk { sources, files: Files::default(), chain: Vec::new() };
        let root = self.id(sources.canonical(root));
        if let Err(reason) = self.visit(root, &mut walk) {
            let message = format!("cannot read `{}`: {reason}", self.path(root).display());
            let problem =
                Diagnostic::new("E0201", Location { file: root, span: Span::default() }, message);
            let imports = Imports { problems: vec![problem], ..Imports::default() };
            let empty = Parsed::plain(String::new());
            walk.files.insert(root, Arc::new(check::file(root, self.path(root), empty, &imports)));
        }
        Program { root, files: walk.files }
    }

    fn id(&mut self, path: PathBuf) -> FileId {
        let entry = self.entries.entry(path);
        let id = FileId(entry.index() as u32);
        entry.or_default();
        id
    }

    fn path(&self, id: FileId) -> PathBuf {
        self.entries.keys()[id.0 as usize].clone()
    }

    fn visit(&mut self, id: FileId, walk: &mut Walk) -> Result<(), String> {
        if walk.files.contains_key(&id) {
            return Ok(());
        }
        let path = self.path(id);
        let read = || walk.sources.read(&path).map(|text| Parsed::new(&path, text, walk.sources));
        let parsed = self.entries[id.0 as usize].parsed.get_or_insert_with(read).clone()?;
        let mut imports = Imports::default();
        for declaration in &parsed.tree.declarations {
            if matches!(declaration.kind, DeclarationKind::Import) {
                self.import(id, &declaration.name, &mut imports, walk);
            }
        }
        let cached = &mut self.entries[id.0 as usize].checked;
        let file = match cached.as_ref().filter(|(_, before)| before.is_same(&imports)) {
            Some((file, _)) => file.clone(),
            None => {
                self.checks += 1;
                let file = Arc::new(check::file(id, path, parsed, &imports));
                *cached = Some((file.clone(), imports));
                file
            }
        };
        walk.files.insert(id, file);
        Ok(())
    }

    fn import(&mut self, importer: FileId, name: &Name, imports: &mut Imports, walk: &mut Walk) {
        let at = Location { file: importer, span: name.span };
        let folder = self.path(importer).parent().map(Path::to_owned).unwrap_or_default();
        let target = self.id(walk.sources.canonical(&folder.join(&name.text)));
        walk.chain.push(at);
        if let Some(start) = walk.chain.iter().position(|link| link.file == target) {
            let mut cycle =
                Diagnostic::new("E0202", at, format!("importing \"{}\" closes a cycle", name.text));
            for link in &walk.chain[start..walk.chain.len() - 1] {
                cycle.label(*link, "the cycle goes through this import");
            }
            cycle.help("move what the files share into a file of its own");
            imports.problems.push(cycle);
        } else if walk.chain.len() > MAX_IMPORT_DEPTH {
            let message = format!("imports are nested more than {MAX_IMPORT_DEPTH} deep");
            imports.problems.push(Diagnostic::new("E0105", at, message));
        } else if let Err(reason) = self.visit(target, walk) {
            let message = format!("cannot import \"{}\": {reason}", name.text);
            imports.problems.push(Diagnostic::new("E0201", at, message));
        } else if let Some((file, inner)) = &self.entries[target.0 as usize].checked {
            imports.add(name.span, file, inner);
        }
        walk.chain.pop();
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn a_net_changes_with_the_file_that_it_loads() {
        let net = r#"<w><cpnet><globbox><use><ml>"a.sml"</ml></use></globbox></cpnet></w>"#;
        let before = vec![("a.cpn", net), ("a.sml", "val n = 1;")];
        let after = vec![("a.cpn", net), ("a.sml", "val n = 2;")];
        let mut workspace = Workspace::default();
        workspace.program(Path::new("a.cpn"), &before);
        assert!(workspace.changed(&before).is_empty());
        assert_eq!(workspace.changed(&after), [Path::new("a.cpn")]);
        workspace.forget(Path::new("a.sml"));
        workspace.program(Path::new("a.cpn"), &after);
        assert_eq!(workspace.checks(), 2);
    }
}
