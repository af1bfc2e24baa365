//! Where in the root file a thing is shown. Whatever lies in an imported file is shown on its import.

use sema::{Location, Program};
use syntax::Span;

use crate::{Report, Spot, Status};

impl Spot {
    /// The same range in a program, if that has the file.
    pub fn location(&self, program: &Program) -> Option<Location> {
        Some(Location {
            file: program.file_at(&self.path)?.id,
            span: Span::new(self.start, self.end),
        })
    }
}

/// A location's own span if it is in the root file, or else that of the import that leads to it.
pub(crate) fn in_root(program: &Program, at: Location) -> Span {
    if at.file == program.root { at.span } else { program.import_of(at.file).unwrap_or_default() }
}

/// What has no place of its own is shown at the very start of the file, on no declaration.
pub(crate) fn anchor(program: &Program, at: Option<Location>) -> Span {
    at.map(|at| in_root(program, at)).unwrap_or_default()
}

impl Report {
    /// Where the report is shown in the root file. A deadlock that no property asks about is shown
    /// on the transition that leads into it.
    pub(crate) fn anchor(&self, program: &Program) -> Span {
        let spot = if self.kind == Report::MODEL { &self.fault } else { &self.declared };
        let last_step = || Some(&self.steps.as_ref()?.last()?.transition);
        anchor(program, spot.as_ref().or_else(last_step).and_then(|spot| spot.location(program)))
    }

    /// Where a hover tells of it.
    pub(crate) fn spans(&self, program: &Program) -> Vec<Span> {
        let fault = self
            .fault
            .as_ref()
            .and_then(|fault| fault.location(program))
            .filter(|at| at.file == program.root);
        let is_anchored = self.declared.is_some() || self.status != Status::Holds;
        let mut spans = Vec::new();
        if is_anchored {
            spans.push(self.anchor(program));
        }
        spans.extend(fault.map(|at| at.span));
        spans
    }
}
