//! A program as one Tessera file.
//!
//! In one file every declaration is in sight everywhere, so one may capture a name that meant a
//! built-in or a variable in a file that did not import it. The joined text is therefore checked
//! again, and each declaration that has captured a name is renamed, until every name stands for what
//! it stood for before.

use std::collections::{BTreeMap, BTreeSet};
use std::ops::Range;
use std::path::Path;

use sema::{DefId, DefKind, File, Program, Target, Workspace};
use syntax::ast::{DeclarationKind, Name};
use syntax::{Kind, spelling};

/// The text, and the old and the new name of each declaration that is renamed in it.
pub(crate) struct OneFile {
    pub text: String,
    pub renamed: Vec<(String, String)>,
}

/// What a name stands for, in terms of the original program.
#[derive(Clone, Copy, PartialEq, Eq, PartialOrd, Ord)]
enum Meaning {
    Definition(DefId),
    Variable,
    BuiltIn,
}

impl Meaning {
    fn of(target: Target) -> Option<Meaning> {
        match target {
            Target::Definition(id) => Some(Meaning::Definition(id)),
            Target::Local(_) => Some(Meaning::Variable),
            Target::Builtin(_) => Some(Meaning::BuiltIn),
            Target::File(_) => None,
        }
    }
}

/// The files one after the other. Offsets are those of `text`.
struct Joined<'p> {
    program: &'p Program,
    new_names: &'p BTreeMap<DefId, String>,
    text: String,
    /// What the name at each offset must stand for.
    meanings: BTreeSet<(usize, Meaning)>,
    /// What is declared at each offset.
    declared: BTreeMap<usize, DefId>,
}

/// Every file after those that it imports, with its comments, and with the parameters as they are set.
/// An error is a clause that says why that cannot be done.
pub(crate) fn write(program: &Program) -> Result<OneFile, String> {
    let path = Path::new("whole.tess");
    let mut new_names = BTreeMap::new();
    loop {
        let joined = Joined::new(program, &new_names);
        let again = Workspace::default().program(path, &vec![(path, &joined.text)]);
        let found = joined.meanings_in(&again);
        let mut captors = Vec::new();
        for (_, meaning) in found.difference(&joined.meanings) {
            if let Meaning::Definition(id) = meaning
                && !new_names.contains_key(id)
                && program.definition(*id).kind != DefKind::Field
            {
                captors.push(*id);
            }
        }
        if captors.is_empty() {
            joined.confirm(&again, &found)?;
            let renamed = new_names
                .iter()
                .map(|(id, name)| (program.definition(*id).name.clone(), name.clone()))
                .collect();
            let text = again.file(again.root).tree.formatted();
            let text = text.unwrap_or(joined.text).replace("\r\n", "\n");
            return Ok(OneFile { text, renamed });
        }
        let text = joined.text;
        for id in captors {
            let old = &program.definition(id).name;
            let mut numbered = (2..).map(|number| format!("{old}_{number}"));
            let unused = numbered.find(|name| !text.contains(name)).unwrap_or_default();
            new_names.insert(id, unused);
        }
    }
}

/// The text that a parameter is set to.
fn setting<'p>(program: &'p Program, name: &str) -> Option<&'p File> {
    let label = format!("parameter {name}");
    let mut extras = program.files().filter(|file| file.id.is_extra());
    extras.find(|file| file.path.as_os_str() == label.as_str()).map(|file| &**file)
}

impl<'p> Joined<'p> {
    fn new(program: &'p Program, new_names: &'p BTreeMap<DefId, String>) -> Joined<'p> {
        let mut joined = Joined {
            program,
            new_names,
            text: String::new(),
            meanings: BTreeSet::new(),
            declared: BTreeMap::new(),
        };
        for file in program.files().filter(|file| !file.id.is_extra()) {
            joined.add(file);
            joined.text.push('\n');
        }
        joined
    }

    fn add(&mut self, file: &File) {
        let mut done = 0;
        for declaration in &file.tree.declarations {
            match &declaration.kind {
                DeclarationKind::Import => {
                    let range = declaration.span.range();
                    self.copy(file, done..range.start);
                    for comment in &file.tree.comments {
                        if range.contains(&comment.span.range().start) {
                            self.text += file.text(comment.span);
                            self.text.push('\n');
                        }
                    }
                    done = range.end;
                }
                DeclarationKind::Constant { ty, value, .. }
                    if let Some(setting) = setting(self.program, &declaration.name.text) =>
                {
                    let name = &declaration.name;
                    if ty.is_none() && self.is_real_set_to_integer(file, name, setting) {
                        self.copy(file, done..name.span.range().end);
                        self.text += ": ";
                        self.meanings.insert((self.text.len(), Meaning::BuiltIn));
                        self.text += "real";
                        done = name.span.range().end;
                    }
                    self.copy(file, done..value.span.range().start);
                    self.copy(setting, 0..setting.tree.text.len());
                    if setting.tree.text.contains("//") {
                        self.text.push('\n');
                    }
                    done = value.span.range().end;
                }
                _ => {}
            }
        }
        self.copy(file, done..file.tree.text.len());
    }

    /// Whether a parameter may need its type stated to stay a real.
    fn is_real_set_to_integer(&self, file: &File, name: &Name, setting: &File) -> bool {
        let declared = file.reference_at(name.span.start).map(|found| found.target);
        let Some(Target::Definition(id)) = declared else { return false };
        self.program.type_of(id).as_deref() == Some("real")
            && setting.tree.tokens.iter().all(|token| token.kind != Kind::Real)
    }

    /// Copies a part of a file, and notes what its names stand for.
    fn copy(&mut self, file: &File, part: Range<usize>) {
        let before = |end| file.references.partition_point(|name| name.span.range().start < end);
        let references = &file.references[before(part.start)..before(part.end)];
        let mut done = part.start;
        // In the pattern `{x}`, one name is both a field and a variable.
        for same_name in references.chunk_by(|a, b| a.span.start == b.span.start) {
            let span = same_name[0].span;
            self.text += &file.tree.text[done..span.range().start];
            let offset = self.text.len();
            let mut written = file.text(span).to_owned();
            for meaning in same_name.iter().filter_map(|name| Meaning::of(name.target)) {
                self.meanings.insert((offset, meaning));
                let Meaning::Definition(id) = meaning else { continue };
                let definition = self.program.definition(id);
                if id.file == file.id && definition.name_span == span {
                    self.declared.insert(offset, id);
                }
                // Only an importer may call a node of another format by its id.
                let is_id = self.program.file(id.file).is_foreign()
                    && written.trim_matches('\'') != definition.name;
                if let Some(name) = self.new_names.get(&id).or(is_id.then_some(&definition.name)) {
                    written = spelling(name);
                }
            }
            self.text += &written;
            done = span.range().end;
        }
        self.text += &file.tree.text[done..part.end];
    }

    /// The original of a definition of `again`, which is the program of this text.
    fn original(&self, again: &Program, id: DefId) -> Option<DefId> {
        self.declared.get(&again.definition(id).name_span.range().start).copied()
    }

    /// What the name at each offset does stand for.
    fn meanings_in(&self, again: &Program) -> BTreeSet<(usize, Meaning)> {
        let references = again.file(again.root).references.iter();
        references
            .filter_map(|reference| {
                let meaning = match Meaning::of(reference.target)? {
                    Meaning::Definition(id) => Meaning::Definition(self.original(again, id)?),
                    other => other,
                };
                Some((reference.span.range().start, meaning))
            })
            .collect()
    }

    /// Checks that `again` is sound, and that its names and parameters mean what they meant.
    fn confirm(&self, again: &Program, found: &BTreeSet<(usize, Meaning)>) -> Result<(), String> {
        let model = again.build(&Default::default());
        if let Some(error) = model.diagnostics.iter().find(|found| found.is_error()) {
            return Err(format!("in one file, {}", error.message));
        }
        let whole = again.file(again.root);
        if let Some((offset, _)) = found.symmetric_difference(&self.meanings).next() {
            let name = whole.reference_at(*offset as u32);
            let name = name.map_or("a name", |name| whole.text(name.span));
            return Err(format!("in one file, `{name}` would stand for something else"));
        }
        for (id, definition) in whole.definitions() {
            if definition.kind == DefKind::Param
                && let Some(original) = self.original(again, id)
                && setting(self.program, &self.program.definition(original).name).is_some()
                && self.program.type_of(original) != again.type_of(id)
            {
                return Err(format!(
                    "the value given to `{}` would change its type; state the type at the `param`",
                    definition.name
                ));
            }
        }
        Ok(())
    }
}
