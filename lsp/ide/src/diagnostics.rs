//! What is underlined in one file. Whatever lies in an imported file is shown on its import.

use sema::{Diagnostic, FileId, Location, Model, Program, Severity, Target};
use syntax::Span;

use crate::story::MOST_STEPS_SHOWN;
use crate::{Facts, Markup, Report, Spot, Status, Verdicts};

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Level {
    Error,
    Warning,
    Information,
    /// Dimmed, not underlined.
    Hint,
}

#[derive(Clone, Debug, PartialEq, Eq)]
pub struct Mark {
    pub span: Span,
    pub level: Level,
    pub code: &'static str,
    pub message: String,
    pub related: Vec<(Location, String)>,
    /// Whether the text has no effect.
    pub is_needless: bool,
}

impl Spot {
    pub fn location(&self, program: &Program) -> Option<Location> {
        Some(Location {
            file: program.file_at(&self.path)?.id,
            span: Span::new(self.start, self.end),
        })
    }
}

/// The import of the root through which a file is reached.
fn import_of(program: &Program, file: FileId) -> Option<Span> {
    let imports = |id| {
        program.file(id).references.iter().filter_map(|found| {
            if let Target::File(other) = found.target { Some((found.span, other)) } else { None }
        })
    };
    let mut seen = Vec::new();
    imports(program.root).find_map(|(span, first)| {
        let mut pending = vec![first];
        while let Some(next) = pending.pop() {
            if next == file {
                return Some(span);
            } else if !seen.contains(&next) {
                seen.push(next);
                pending.extend(imports(next).map(|(_, inner)| inner));
            }
        }
        None
    })
}

pub(crate) fn in_root(program: &Program, at: Location) -> Span {
    if at.file == program.root { at.span } else { import_of(program, at.file).unwrap_or_default() }
}

/// What has no place of its own is shown at the very start of the file, on no declaration.
pub(crate) fn anchor(program: &Program, at: Option<Location>) -> Span {
    at.map(|at| in_root(program, at)).unwrap_or_default()
}

impl Mark {
    /// For a `tessera.toml` that cannot be used.
    pub fn of_settings(reason: &str) -> Mark {
        Mark {
            span: Span::default(),
            level: Level::Error,
            code: "E0002",
            message: reason.into(),
            related: Vec::new(),
            is_needless: false,
        }
    }
}

/// Drops the warning that a declaration is unused if one of the programs mentions it. They may
/// know an earlier text of the file, so declarations are told by name.
pub fn spare_what_importers_use(marks: &mut Vec<Mark>, program: &Program, importers: &[&Program]) {
    if marks.iter().all(|mark| mark.code != "W0001") {
        return;
    }
    let importers = importers.iter().filter(|other| {
        other.root != program.root && other.files().any(|file| file.id == program.root)
    });
    let used = importers.flat_map(|other| {
        other.file(other.root).references.iter().filter_map(|found| match found.target {
            Target::Definition(id) if id.file == program.root => {
                Some(other.text(other.location(id)))
            }
            _ => None,
        })
    });
    let used: std::collections::HashSet<_> = used.collect();
    marks.retain(|mark| {
        mark.code != "W0001" || !used.contains(program.file(program.root).text(mark.span))
    });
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
        is_anchored
            .then(|| self.anchor(program))
            .into_iter()
            .chain(fault.map(|at| at.span))
            .collect()
    }

    fn mark(&self, program: &Program) -> Option<Mark> {
        let (level, code) = match self.status {
            Status::Violated => (Level::Error, "V0001"),
            Status::Error if self.kind == Report::MODEL || self.fault.is_some() => {
                (Level::Error, "V0002")
            }
            Status::Unknown => (Level::Information, "V0003"),
            Status::Holds | Status::Error => return None,
        };
        let steps = self.steps.iter().flatten().enumerate().take(MOST_STEPS_SHOWN * 4);
        let related = steps.filter_map(|(at, step)| {
            Some((
                step.transition.location(program)?,
                format!("step {}: {}", at + 1, step.turn.firing),
            ))
        });
        let fault = self
            .fault
            .as_ref()
            .and_then(|fault| Some((fault.location(program)?, self.reason.clone()?)));
        let span = fault
            .as_ref()
            .filter(|(at, _)| at.file == program.root)
            .map_or_else(|| self.anchor(program), |(at, _)| at.span);
        let message = self.headline().render(Markup::Plain);
        Some(Mark {
            span,
            level,
            code,
            message,
            related: related.chain(fault).collect(),
            is_needless: false,
        })
    }
}

impl From<&Diagnostic> for Mark {
    fn from(diagnostic: &Diagnostic) -> Mark {
        let help = diagnostic.help.as_ref().map_or(String::new(), |help| format!("\nhelp: {help}"));
        Mark {
            span: diagnostic.at.span,
            level: if diagnostic.severity() == Severity::Error {
                Level::Error
            } else {
                Level::Warning
            },
            code: diagnostic.code,
            message: format!("{}{help}", diagnostic.message),
            related: diagnostic.related.clone(),
            is_needless: diagnostic.code == "W0001",
        }
    }
}

pub fn marks(model: &Model, verdicts: &Verdicts) -> Vec<Mark> {
    let program = &model.program;
    let mut marks = Vec::new();
    let mut blamed = Vec::new();
    let passed = Vec::from_iter(verdicts.hints.iter().flat_map(|facts| facts.warnings(program)));
    for diagnostic in model.diagnostics.iter().chain(&passed) {
        let Location { file, .. } = diagnostic.at;
        if file == program.root {
            marks.push(Mark::from(diagnostic));
        } else if diagnostic.is_error() && !blamed.contains(&file) {
            blamed.push(file);
            let name = program.file(file).path.file_name().unwrap_or_default().to_string_lossy();
            let related = std::iter::once((diagnostic.at, diagnostic.message.clone()))
                .chain(diagnostic.related.clone())
                .collect();
            let own = Mark::from(diagnostic);
            marks.push(Mark {
                span: in_root(program, diagnostic.at),
                message: format!("in {name}: {}", own.message),
                related,
                ..own
            });
        }
    }
    if let Some(Facts::Known { dead, .. }) = &verdicts.facts {
        let dead: std::collections::HashSet<_> =
            dead.iter().filter_map(|spot| spot.location(program)).collect();
        let transitions = program
            .file(program.root)
            .definitions()
            .filter(|(id, _)| dead.contains(&program.location(*id)));
        marks.extend(transitions.map(|(_, found)| {
            let message = format!("`{}` can never fire", found.name);
            Mark {
                span: found.span,
                level: Level::Hint,
                code: "V0004",
                message,
                related: Vec::new(),
                is_needless: true,
            }
        }));
    }
    for report in &verdicts.reports {
        marks.extend(report.mark(program));
        let premises = report.vacuous.iter().filter_map(|premise| premise.location(program));
        marks.extend(premises.map(|at| Mark {
            span: in_root(program, at),
            ..Mark::from(&crate::vacuity(&report.name, at))
        }));
    }
    marks
}
