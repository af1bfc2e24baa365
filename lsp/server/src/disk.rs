//! Reads models from the file system.

use std::cell::RefCell;
use std::collections::{BTreeMap, BTreeSet};
use std::path::{Path, PathBuf};

use formats::Decoded;
use sema::Sources;

use crate::{Settings, decode};

/// The files on disk, except where `overlay` has a text for a canonical path.
#[derive(Default)]
pub struct Disk {
    /// The texts that stand in for files, such as those of an editor's buffers.
    pub overlay: BTreeMap<PathBuf, String>,
    /// Whether timed nets are read without time, whatever their `tessera.toml` says.
    pub ignores_time: bool,
    /// The files that were read in an encoding that they do not state.
    pub guessed: RefCell<BTreeSet<PathBuf>>,
}

/// The `.tess` files below a folder, by name. Hidden folders and those of build tools are left out.
pub fn models_in(folder: &Path) -> Vec<PathBuf> {
    let is_wanted = |entry: &walkdir::DirEntry| {
        let name = entry.file_name().to_string_lossy();
        entry.depth() == 0 || !(name.starts_with('.') || name == "target" || name == "node_modules")
    };
    let entries = walkdir::WalkDir::new(folder)
        .sort_by_file_name()
        .into_iter()
        .filter_entry(is_wanted)
        .flatten();
    entries
        .map(walkdir::DirEntry::into_path)
        .filter(|path| path.extension().is_some_and(|it| it == "tess") && !path.is_dir())
        .collect()
}

impl Sources for Disk {
    fn read(&self, path: &Path) -> Result<String, String> {
        if let Some(text) = self.overlay.get(path) {
            return Ok(text.clone());
        }
        let Decoded { text, is_guessed, .. } = decode(path)?;
        if is_guessed {
            self.guessed.borrow_mut().insert(path.to_owned());
        }
        Ok(text)
    }

    fn options(&self, path: &Path) -> formats::Options {
        formats::Options {
            ignore_time: self.ignores_time
                || Settings::near(path).is_ok_and(|settings| settings.ignore_time == Some(true)),
        }
    }

    /// A file that does not exist yet is named through its folder.
    fn canonical(&self, path: &Path) -> PathBuf {
        if self.overlay.contains_key(path) {
            return path.to_owned();
        }
        let through_folder = || Some(path.parent()?.canonicalize().ok()?.join(path.file_name()?));
        path.canonicalize().ok().or_else(through_folder).unwrap_or_else(|| sema::normalise(path))
    }
}
