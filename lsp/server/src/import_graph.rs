//! Which file on disk imports which. Files are only parsed for this, and only when they change.

use std::collections::{BTreeMap, BTreeSet};
use std::path::{Path, PathBuf};

use sema::Sources;
use syntax::Tree;
use syntax::ast::DeclarationKind;

use crate::stamp::Stamp;
use crate::{Disk, models_in};

/// The folders in which models are looked for.
pub(crate) struct Grounds {
    /// With the folders below them.
    pub deep: Vec<PathBuf>,
    pub shallow: BTreeSet<PathBuf>,
}

impl Grounds {
    /// The canonical paths of the `.tess` files.
    pub(crate) fn models(&self) -> BTreeSet<PathBuf> {
        let entries = self.shallow.iter().filter_map(|folder| folder.read_dir().ok()).flatten();
        let beside = entries
            .filter_map(|entry| Some(entry.ok()?.path()))
            .filter(|path| path.extension().is_some_and(|extension| extension == "tess"));
        let below = self.deep.iter().flat_map(|folder| models_in(folder));
        let files = below.chain(beside).filter(|path| path.is_file());
        files.map(|path| Disk::default().canonical(&path)).collect()
    }
}

/// The paths that the imports of a file spell.
pub(crate) fn imports(file: &Path, tree: &Tree) -> impl Iterator<Item = PathBuf> {
    let folder = file.parent().unwrap_or(Path::new(""));
    let all = tree.declarations.iter();
    all.filter(|found| matches!(found.kind, DeclarationKind::Import))
        .map(move |import| folder.join(&import.name.text))
}

/// By file, the paths that its imports spelt when it had this stamp.
#[derive(Default)]
pub(crate) struct ImportGraph(BTreeMap<PathBuf, (Option<Stamp>, Vec<PathBuf>)>);

impl ImportGraph {
    /// Every import in the grounds, as the canonical paths of the importer and of the imported file.
    pub(crate) fn search(&mut self, grounds: &Grounds) -> Vec<(PathBuf, PathBuf)> {
        let disk = Disk::default();
        let mut before = std::mem::take(&mut self.0);
        let mut edges = Vec::new();
        for file in grounds.models() {
            let stamp = Stamp::of(&file);
            let spelt = match before.remove(&file) {
                Some((old, spelt)) if old == stamp => spelt,
                _ => match disk.read(&file) {
                    Ok(text) if text.contains("import") => {
                        imports(&file, &Tree::parse(text)).collect()
                    }
                    _ => Vec::new(),
                },
            };
            edges.extend(spelt.iter().map(|path| (file.clone(), disk.canonical(path))));
            self.0.insert(file, (stamp, spelt));
        }
        edges
    }
}
