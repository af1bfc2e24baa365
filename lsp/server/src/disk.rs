//! Reads models from the file system.

use std::cell::RefCell;
use std::collections::{BTreeMap, BTreeSet};
use std::io::{ErrorKind, Read};
use std::path::{Path, PathBuf};

use formats::Decoded;
use sema::Sources;

use crate::Settings;

/// The files on disk, except where `overlay` has a text for a canonical path.
#[derive(Default)]
pub struct Disk {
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

fn read_bytes(path: &Path) -> std::io::Result<Vec<u8>> {
    let mut bytes = Vec::new();
    std::fs::File::open(path)?.take(syntax::MAX_FILE_BYTES as u64 + 1).read_to_end(&mut bytes)?;
    Ok(bytes)
}

/// The error is a clause.
pub fn decode(path: &Path) -> Result<Decoded, String> {
    let bytes = read_bytes(path).map_err(|error| match error.kind() {
        ErrorKind::NotFound => "there is no such file".into(),
        _ if path.is_dir() => "it is a folder".into(),
        _ => error.to_string(),
    })?;
    if bytes.len() > syntax::MAX_FILE_BYTES {
        return Err(format!("it is larger than {} MB", syntax::MAX_FILE_BYTES >> 20));
    }
    Decoded::new(&bytes)
}

impl Sources for Disk {
    fn read(&self, path: &Path) -> Result<String, String> {
        if let Some(text) = self.overlay.get(path) {
            return Ok(text.clone());
        }
        let Decoded { text, is_guessed, .. } = decode(path)?;
        self.guessed.borrow_mut().extend(is_guessed.then(|| path.to_owned()));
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
