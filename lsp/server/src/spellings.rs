//! The server knows a file by its canonical path, and an editor by the links that it came through.
//! Told the former, the editor would open the file a second time.

use std::collections::HashMap;
use std::path::{Path, PathBuf};

use sema::Sources;

use crate::Disk;

/// By canonical path, how the editor first spelt a file or a folder.
#[derive(Default)]
pub(crate) struct Spellings(HashMap<PathBuf, PathBuf>);

impl Spellings {
    /// Takes note of a path from the editor, and of the folders above it.
    pub(crate) fn learn(&mut self, spelt: &Path) {
        let Ok(spelt) = std::path::absolute(spelt) else { return };
        for path in sema::normalise(&spelt).ancestors() {
            if let Ok(canonical) = path.canonicalize() {
                self.0.entry(canonical).or_insert_with(|| path.into());
            }
        }
    }

    /// A canonical path as the editor would spell it.
    pub(crate) fn of(&self, canonical: &Path) -> PathBuf {
        let mut candidates = canonical.ancestors().filter_map(|above| {
            let mut spelt = self.0.get(above)?.clone();
            spelt.extend(canonical.strip_prefix(above).ok()?);
            Some(spelt)
        });
        // A link may have come to lead elsewhere.
        candidates
            .find(|spelt| spelt == canonical || Disk::default().canonical(spelt) == canonical)
            .unwrap_or_else(|| canonical.into())
    }
}
