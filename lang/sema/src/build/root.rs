//! The diagnostics of the root file without the whole net, for an editor in which it is being typed.
//!
//! Imports know nothing of the root. Once they have been built without an error, it is enough to
//! build the root's own declarations and what those ask for. That fails to hold where the root has a
//! say in how they are built, or shares a limit with them, and then there is no answer.

use std::sync::Arc;

use rustc_hash::FxHashSet;

use super::instances::{MAX_ELEMENTS, ScopeId};
use super::{Builder, MAX_WORK, Member, Overrides};
use crate::hir::Body;
use crate::{DefKind, Diagnostic, File, Program, lints};

/// Imported files that are known to build without an error, whatever an independent root adds.
#[derive(Clone)]
pub struct SoundImports {
    files: Vec<Arc<File>>,
    /// At least what their build takes.
    spent: Spent,
    /// Whether they may leave the initial marking open, which a measure in the root does not allow.
    has_starts: bool,
}

/// What a build has used up of its limits.
#[derive(Clone, Copy)]
struct Spent {
    work: u64,
    guard_work: u64,
    /// Instances count as well.
    copies: usize,
}

impl Spent {
    fn leaves_room_for(self, other: Spent) -> bool {
        self.work + other.work < MAX_WORK
            && lints::Guards::has_time_after(self.guard_work + other.guard_work)
            && self.copies + other.copies < MAX_ELEMENTS
    }
}

fn has_measure(file: &File) -> bool {
    file.definitions().any(|(_, definition)| matches!(definition.body, Body::Measure { .. }))
}

impl Program {
    /// The root file's diagnostics and every error, as [`Program::build`] gives them without
    /// parameters. Nothing if it takes the whole build to be sure of them.
    pub fn diagnose(&self, sound: Option<&SoundImports>) -> Option<Vec<Diagnostic>> {
        let mut diagnostics =
            Vec::from_iter(self.files().flat_map(|file| file.diagnostics.iter().cloned()));
        if !diagnostics.iter().any(Diagnostic::is_error) {
            let sound = sound.filter(|sound| {
                self.imported().map(Arc::as_ptr).eq(sound.files.iter().map(Arc::as_ptr))
            })?;
            diagnostics.extend(Builder::new(self, Overrides::default()).root_warnings(sound)?);
        }
        diagnostics.retain(|found| found.is_error() || found.at.file == self.root);
        Some(diagnostics)
    }

    fn imported(&self) -> impl Iterator<Item = &Arc<File>> {
        self.files().filter(|file| file.id != self.root)
    }
}

impl Builder<'_> {
    fn spent(&self) -> Spent {
        Spent {
            work: self.work.get(),
            guard_work: self.transitions.guard_work,
            copies: self.copies + self.scopes.len(),
        }
    }

    /// Whether the root, which has made these members, has no say in how its imports are built.
    fn is_independent(&self, own: &[Member]) -> bool {
        use DefKind::{Cluster, Constraint, Initially, Sync};
        let reaches_out = |(id, _): &Member| {
            matches!(self.program.definition(*id).kind, Sync | Initially | Constraint | Cluster)
        };
        // An imported measure needs a rate on the root's transitions too.
        self.program.file(self.program.root).hints.is_empty()
            && !own.iter().any(reaches_out)
            && !self.program.imported().any(|file| has_measure(file))
    }

    /// What a whole build, which had these members, has shown of the imports.
    pub(super) fn sound_imports(&self, members: &[Member]) -> Option<SoundImports> {
        let files = Vec::from_iter(self.program.imported().cloned());
        let imported = members.iter().take_while(|(id, _)| id.file != self.program.root).count();
        let is_shown = self.overrides.is_empty()
            && !self.has_errors()
            && self.is_independent(&members[imported..]);
        (is_shown && !files.is_empty()).then(|| SoundImports {
            files,
            spent: self.spent(),
            has_starts: self.net.starts.is_some(),
        })
    }

    /// Builds what the root declares. An error is left to the whole build, since where it is
    /// reported may depend on what was built before.
    fn root_warnings(mut self, sound: &SoundImports) -> Option<Vec<Diagnostic>> {
        let program = self.program;
        let root = program.file(program.root);
        self.number_constructors();
        self.evaluate_globals(root);
        // The imported transitions get their ids, which depend on the imported `sync`s.
        let mut members = Vec::new();
        for (id, definition) in program.imported().flat_map(|file| file.definitions()) {
            if definition.module.is_none()
                && matches!(
                    definition.kind,
                    DefKind::Transition | DefKind::Sync | DefKind::Instance
                )
            {
                self.add_members((id, ScopeId::GLOBAL), &mut members);
            }
        }
        let imported = members.len();
        for (id, _) in root.definitions().filter(|(_, found)| found.module.is_none()) {
            self.add_members((id, ScopeId::GLOBAL), &mut members);
        }
        let own = &members[imported..];
        if self.has_errors() || !self.is_independent(own) || (sound.has_starts && has_measure(root))
        {
            return None;
        }
        self.declare_transitions(&members);
        self.hints();
        let pieces = FxHashSet::from_iter(own);
        self.define_transitions(|piece| pieces.contains(piece));
        self.properties(own);
        // The choices of all files are searched together for an initial marking.
        if self.has_errors()
            || !self.choices.is_empty()
            || !sound.spent.leaves_room_for(self.spent())
        {
            return None;
        }
        let mut seen = FxHashSet::default();
        self.diagnostics.retain(|found| seen.insert(found.at));
        Some([lints::unused(program), self.diagnostics].concat())
    }
}
