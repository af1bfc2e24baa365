//! A file between reading and checking. One of another format is translated first.

use std::path::Path;
use std::sync::Arc;

use syntax::Tree;

use crate::Sources;
use crate::program::Foreign;

/// The tree of a file, with what it was translated from if it is of another format.
#[derive(Clone)]
pub(crate) struct Parsed {
    pub tree: Arc<Tree>,
    pub foreign: Option<Arc<Foreign>>,
}

impl Parsed {
    /// Parses the text as Tessera.
    pub(crate) fn plain(text: String) -> Parsed {
        Parsed { tree: Arc::new(Tree::parse(text)), foreign: None }
    }

    /// Parses the text in the format that it has. `sources` is asked only for a foreign one.
    pub(crate) fn new(path: &Path, original: String, sources: &dyn Sources) -> Parsed {
        let Some(format) = formats::Format::of_text(path, &original) else {
            return Parsed::plain(original);
        };
        let options = sources.options(path);
        let mut loaded = Vec::new();
        let mut load = |name: &str| {
            let file = sources.canonical(&path.parent().unwrap_or(path).join(name));
            let text = sources.read(&file);
            loaded.push((file, text.clone()));
            text
        };
        let (mut translation, problems) = match format.read_with(&original, options, &mut load) {
            Ok(blueprint) => (blueprint.translate(), blueprint.notes),
            Err(problem) => (formats::Translation::default(), vec![problem]),
        };
        let tree = Arc::new(Tree::parse(std::mem::take(&mut translation.text)));
        Parsed {
            tree,
            foreign: Some(Arc::new(Foreign { original, options, loaded, translation, problems })),
        }
    }

    /// The text as it was read.
    pub(crate) fn original(&self) -> &String {
        self.foreign.as_ref().map_or(&self.tree.text, |foreign| &foreign.original)
    }
}
