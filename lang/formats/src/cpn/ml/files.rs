//! `use`, which loads declarations from another file.
//!
//! Paths are mostly those of the author's machine. So where one leads nowhere, its folders are
//! dropped from the left until the rest names a file from the net's folder, or else, if
//! that rest has a folder still, from one of those above.

use super::source::Origin;
use super::tree::Expr;
use super::{Files, Source, Translator};

/// Files may load each other more than once, so their number is limited, and their nesting.
const MOST_FILES: usize = 200;
const DEEPEST: usize = 16;
const MOST_FOLDERS: usize = 16;
const FOLDERS_ABOVE: usize = 5;

pub(super) struct Loader<'f> {
    read: Files<'f>,
    /// The paths that are being loaded.
    chain: Vec<String>,
    count: usize,
}

impl<'f> Loader<'f> {
    pub(super) fn new(read: Files<'f>) -> Loader<'f> {
        Loader { read, chain: Vec::new(), count: 0 }
    }

    /// The path at which the file is found, and its text.
    fn find(&mut self, path: &str) -> Result<(String, String), String> {
        self.count += 1;
        if self.count > MOST_FILES || self.chain.len() >= DEEPEST {
            return Err("too many files are loaded".into());
        }
        let tails = path.rmatch_indices('/').take(MOST_FOLDERS).map(|(at, _)| &path[at + 1..]);
        let mut tails = Vec::from_iter(tails.map(str::to_owned));
        tails.reverse();
        let above = tails.iter().filter(|tail| tail.contains('/') && !tail.starts_with('.'));
        let above =
            above.flat_map(|tail| (1..=FOLDERS_ABOVE).map(move |up| "../".repeat(up) + tail));
        let mut tails = tails.iter().cloned().chain(above);
        let mut read = |path: &str| (self.read)(path).map(|text| (path.to_owned(), text));
        let found = read(path).or_else(|why| tails.find_map(|tail| read(&tail).ok()).ok_or(why))?;
        if self.chain.contains(&found.0) { Err("it loads itself".into()) } else { Ok(found) }
    }
}

impl Translator<'_> {
    /// A declaration of the kind `use`, with the expression for the path.
    pub(in crate::cpn) fn declare_use(&mut self, source: Source) {
        match self.parse(source.text, source.origin(), |parser| parser.inscription()) {
            Ok(path) => self.load(&path),
            Err(problem) => {
                let what = "a file whose name is not understood";
                self.blueprint.note_once(problem.span, format!("{what} is left out"));
                self.effects.lack(self.scope.now(), what.into());
            }
        }
    }

    pub(super) fn load(&mut self, path: &Expr) {
        self.within(path.at, |this| {
            let Some(path) = this.string(path, this.scope.now()) else {
                return this.lack("a file whose name is computed".into());
            };
            let path = path.replace('\\', "/");
            let (found, text) = match this.files.find(&path) {
                Ok(file) => file,
                Err(why) => return this.lack(format!("\"{path}\" ({why})")),
            };
            if found != path {
                this.warn(format!("\"{path}\" is not there, so \"{found}\" is read in its place"));
            }
            let line_ends = text.match_indices('\n').map(|(at, _)| at as u32).collect();
            this.files.chain.push(found.clone());
            this.declare_text(
                &text,
                Origin::File { span: this.span(this.at), path: found, line_ends },
            );
            this.files.chain.pop();
        });
    }

    /// Goes on without some declarations, which the net may not need.
    pub(super) fn lack(&mut self, what: String) {
        self.warn(format!("{what} is left out, and taken to change no earlier declaration"));
        self.effects.lack(self.scope.now(), what);
    }
}
