//! Keeps a trace as a `scenario` at the end of the root file.

use net::{Net, Question};
use sema::{DefKind, Model, Parameters, Workspace};

use crate::{Edit, Move, Report, Status};

impl Report {
    /// Whether it has a trace that is no scenario yet.
    pub fn can_be_kept(&self) -> bool {
        self.kind != "scenario" && self.steps.as_ref().is_some_and(|steps| !steps.is_empty())
    }

    /// Whether a hover at this offset of the root file tells of it.
    pub fn is_at(&self, program: &sema::Program, offset: u32) -> bool {
        self.spans(program).iter().any(|span| span.touches(offset))
    }
}

/// A name such as `the one[1].enter` as it is written, with quotes where they are needed.
fn spelled_path(name: &str) -> String {
    let mut depth = 0;
    let segments = name.split(|character| {
        depth += i32::from(character == '[') - i32::from(character == ']');
        character == '.' && depth == 0
    });
    let spelled = segments.map(|segment| {
        let (head, index) = segment.split_at(segment.find('[').unwrap_or(segment.len()));
        syntax::spelling(head) + index
    });
    Vec::from_iter(spelled).join(".")
}

/// The line for one firing. Its arguments are the declared variables, which come first in a move.
fn fire(model: &Model, net: &Net, step: &Move) -> Option<String> {
    let program = &model.program;
    let transition = net.transitions.iter().find(|found| found.name == step.transition)?;
    let at = model.location(transition.origin);
    let (id, declared) =
        program.file(at.file).definitions().find(|(_, found)| found.name_span == at.span)?;
    let name = if declared.name == step.transition {
        syntax::spelling(&declared.name)
    } else {
        spelled_path(&step.transition)
    };
    Some(match step.values.get(..program.parameters(id).len())? {
        [] => format!("fire {name};"),
        arguments => format!("fire {name}({});", arguments.join(", ")),
    })
}

/// The line that expects what the end of the trace shows, if one marking shows it.
fn conclusion(model: &Model, net: &Net, report: &Report) -> Option<String> {
    let property = net.properties.iter().find(|found| found.name == report.name);
    let Some(property) = property else {
        return (report.status == Status::Violated).then(|| "expect deadlock;".into());
    };
    match (&property.question, report.status) {
        (Question::Invariant(claim), Status::Violated) => {
            Some(format!("expect !({});", model.source(claim.origin)))
        }
        (Question::Reachable(goal), Status::Holds) => {
            Some(format!("expect {};", model.source(goal.origin)))
        }
        _ => None,
    }
}

/// A name that nothing has yet.
fn fresh_name(model: &Model, report: &Report) -> String {
    let plain = |character: char| if character.is_alphanumeric() { character } else { '_' };
    let stem = format!("{}_trace", String::from_iter(report.name.chars().map(plain)));
    let is_taken = |name: &String| {
        let mut all = model.program.files().flat_map(|file| file.definitions());
        all.any(|(_, found)| found.kind == DefKind::Property && found.name == *name)
    };
    let numbered = (2..).map(|number| format!("{stem}_{number}"));
    let mut names = std::iter::once(stem.clone()).chain(numbered);
    syntax::spelling(&names.find(|name| !is_taken(name)).unwrap_or_default())
}

/// Whether the program has no error after the edit.
fn builds_after(model: &Model, parameters: &Parameters, edit: &Edit) -> bool {
    let program = &model.program;
    let files = program.files().filter(|file| !file.id.is_extra());
    let texts = Vec::from_iter(
        files.map(|file| (&file.path, Edit::apply(std::slice::from_ref(edit), file))),
    );
    let edited = Workspace::default().program(&program.file(program.root).path, &texts);
    edited.build_for_editing(parameters).net.is_some()
}

/// The edit that adds the report's trace as a scenario, to a model built with these parameters.
/// An error is a sentence for the user.
pub fn keep_as_scenario(
    model: &Model,
    parameters: &Parameters,
    report: &Report,
) -> Result<Edit, String> {
    let found = model.net.as_deref().zip(report.steps.as_ref()).filter(|_| report.can_be_kept());
    let (net, steps) = found.ok_or_else(|| format!("`{}` has no trace to keep.", report.name))?;
    let unwritable = || {
        format!("The trace of `{}` has a name or a value that this file cannot write.", report.name)
    };
    let fires: Option<Vec<_>> =
        steps.iter().map(|step| fire(model, net, &step.turn.r#move)).collect();
    let fires = fires.ok_or_else(unwritable)?;
    let picks = report.start().into_iter().flat_map(|start| start.picks());
    let start =
        Vec::from_iter(picks.map(|pick| format!("expect ({}) == {};", pick.name, pick.value)));
    let end = Vec::from_iter(conclusion(model, net, report));
    let name = fresh_name(model, report);
    // A property inside a module, or a name that needs quotes, may mean nothing at the top level.
    let attempts = [[&start[..], &fires, &end].concat(), [&start[..], &fires].concat(), fires];
    let mut edits = attempts.iter().map(|lines| {
        let text = format!("scenario {name} {{\n  {}\n}}", lines.join("\n  "));
        Edit::append(model.program.file(model.program.root), &text)
    });
    edits.find(|edit| builds_after(model, parameters, edit)).ok_or_else(unwritable)
}
