//! What is underlined in one file: errors, warnings and verdicts.

use sema::{Diagnostic, Location, Model, Program, Severity, Target};
use syntax::Span;

use crate::anchors::in_root;
use crate::story::MOST_STEPS_SHOWN;
use crate::{Facts, Markup, Report, Spot, Status, Verdicts};

/// How much attention a mark asks for.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Level {
    Error,
    Warning,
    Information,
    /// Dimmed, not underlined.
    Hint,
}

/// A diagnostic as the editor shows it, on a range of the root file.
#[derive(Clone, Debug, PartialEq, Eq)]
pub struct Mark {
    pub span: Span,
    pub level: Level,
    /// As `tessera explain` takes it.
    pub code: &'static str,
    pub message: String,
    /// The other places involved, each with its label.
    pub related: Vec<(Location, String)>,
    /// Whether the text has no effect.
    pub is_needless: bool,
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
    pub(crate) fn mark(&self, program: &Program) -> Option<Mark> {
        let (level, code) = match self.status {
            Status::Violated => (Level::Error, "V0001"),
            Status::Error if self.kind == Report::MODEL || self.has_own_error() => {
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
        let mut message = self.headline().render(Markup::Plain);
        if self.kind == "scenario" {
            message.extend(
                self.explanation().1.iter().map(|line| format!("\n{}", line.render(Markup::Plain))),
            );
        }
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

/// Dims those of the transitions that the root file declares.
fn marks_of_dead(program: &Program, dead: &[Spot]) -> Vec<Mark> {
    let dead: std::collections::HashSet<_> =
        dead.iter().filter_map(|spot| spot.location(program)).collect();
    let definitions = program.file(program.root).definitions();
    let transitions = definitions.filter(|(id, _)| dead.contains(&program.location(*id)));
    let marks = transitions.map(|(_, found)| Mark {
        span: found.span,
        level: Level::Hint,
        code: "V0004",
        message: format!("`{}` can never fire", found.name),
        related: Vec::new(),
        is_needless: true,
    });
    marks.collect()
}

/// The diagnostics as the root file shows them. Of an imported file's, only its first error is.
pub fn marks_of_diagnostics<'d>(
    program: &Program,
    diagnostics: impl IntoIterator<Item = &'d Diagnostic>,
) -> Vec<Mark> {
    let mut marks = Vec::new();
    let mut blamed = Vec::new();
    for diagnostic in diagnostics {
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
    marks
}

/// All that is shown in the root file.
pub fn marks(model: &Model, verdicts: &Verdicts) -> Vec<Mark> {
    let program = &model.program;
    let passed = Vec::from_iter(verdicts.hints.iter().flat_map(|facts| facts.warnings(program)));
    let mut marks = marks_of_diagnostics(program, model.diagnostics.iter().chain(&passed));
    if let Some(Facts::Known { dead, .. }) = &verdicts.facts {
        marks.extend(marks_of_dead(program, dead));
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
