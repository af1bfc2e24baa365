//! Tests as data: source text with `$0` for the cursor, and `//- name` before each further file.

use std::path::Path;

use sema::{Location, Model, Program, Workspace};

use crate::Edit;

pub(crate) struct Fixture {
    /// Of the file with the cursor.
    pub model: Model,
    /// Of every file.
    pub programs: Vec<Program>,
    pub offset: u32,
}

impl Fixture {
    pub(crate) fn new(text: &str) -> Fixture {
        let marked =
            Vec::from_iter(format!("a.tess\n{text}").split("//- ").map(|part| {
                part.split_once('\n').map(|(a, b)| (a.to_owned(), b.to_owned())).unwrap()
            }));
        let (root, offset) = marked
            .iter()
            .find_map(|(name, text)| Some((name, text.find("$0")?)))
            .unwrap_or((&marked[0].0, 0));
        let files =
            Vec::from_iter(marked.iter().map(|(name, text)| (name, text.replace("$0", ""))));
        let mut workspace = Workspace::default();
        let programs =
            files.iter().map(|(name, _)| workspace.program(Path::new(name), &files)).collect();
        Fixture {
            model: workspace.program(Path::new(root), &files).build(&Default::default()),
            programs,
            offset: offset as u32,
        }
    }

    fn file(&self, id: sema::FileId) -> &sema::File {
        self.programs.iter().find(|program| program.root == id).unwrap().file(id)
    }

    /// As `file:line:column`, from 1.
    pub(crate) fn place(&self, at: Location) -> String {
        let before = &self.file(at.file).tree.text[..at.span.start as usize];
        format!(
            "{}:{}:{}",
            self.file(at.file).path.display(),
            before.split('\n').count(),
            before.rsplit('\n').next().unwrap().len() + 1
        )
    }

    /// All files after the edits, in the form in which they were given.
    pub(crate) fn edited(&self, edits: &[Edit]) -> String {
        let texts = self.programs.iter().map(|program| {
            format!(
                "//- {}\n{}",
                self.file(program.root).path.display(),
                Edit::apply(edits, self.file(program.root))
            )
        });
        texts.collect::<String>().replacen("//- a.tess\n", "", 1)
    }
}
