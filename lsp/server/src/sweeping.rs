//! Carries out the runs of a sweep, for the command line and for the worker.

use std::sync::Arc;

use budget::Budget;
use ide::{Cell, Combination, Plan, Report, Row};
use net::{Net, Property};
use sema::{DefKind, Diagnostic, Model, Parameters, Program};
use verify::{Checker, Detail, ModelErrors, News, Options, Summary, Verdict};

use crate::Settings;

/// What each run of a sweep is to find.
#[derive(Clone, Copy)]
pub enum Aim<'a> {
    /// Those of the properties with these names, or of all if there are no names.
    Verdicts(&'a [String]),
    Markings,
}

/// Checks one program for one set of parameters after another.
pub struct Sweeper<'s> {
    program: &'s Program,
    settings: &'s Settings,
    aim: Aim<'s>,
    /// That of the last run, whose work may serve the next.
    checker: Option<Checker>,
}

/// One run of a sweep.
pub struct Trial {
    pub model: Model,
    /// Nothing if the model has errors.
    pub checked: Option<Checked>,
}

/// What the check of a model found.
pub struct Checked {
    /// The net that the traces are in.
    pub net: Arc<Net>,
    pub properties: Vec<Property>,
    pub summary: Summary,
    /// On premises that are never true.
    pub warnings: Vec<Diagnostic>,
    /// A sentence for each engine that has panicked.
    pub crashes: Vec<String>,
}

/// Whether places and transitions have the same ids in both, so that one model speaks of either.
fn is_numbered_alike(one: &Net, other: &Net) -> bool {
    one.places.iter().zip(&other.places).all(|(a, b)| a.name == b.name)
        && one.transitions.iter().zip(&other.transitions).all(|(a, b)| a.name == b.name)
}

impl<'s> Sweeper<'s> {
    /// Does no work until the first run.
    pub fn new(program: &'s Program, settings: &'s Settings, aim: Aim<'s>) -> Sweeper<'s> {
        Sweeper { program, settings, aim, checker: None }
    }

    /// The model of the first run, if it has errors that no value can mend: in the text, or in the
    /// name of a parameter.
    pub fn objection(&self, plan: &Plan) -> Option<Model> {
        let given = plan.parameters(&plan.combinations().next()?);
        let is_declared = |name: &String| {
            let mut definitions = self.program.files().flat_map(|file| file.definitions());
            definitions.any(|(_, found)| found.kind == DefKind::Param && found.name == *name)
        };
        let mut diagnostics = self.program.files().flat_map(|file| &file.diagnostics);
        let is_hopeless = diagnostics.any(Diagnostic::is_error) || !given.keys().all(is_declared);
        is_hopeless.then(|| self.build(given))
    }

    /// Changes what the next runs are to find.
    pub fn aim_at(&mut self, aim: Aim<'s>) {
        self.aim = aim;
    }

    /// The model of a run, unchecked.
    pub fn build(&self, given: Parameters) -> Model {
        let mut parameters = self.settings.parameters(self.program);
        parameters.extend(given);
        self.program.build(&parameters)
    }

    fn checker_for(&mut self, net: &Arc<Net>) -> Checker {
        if let Some(mut last) = self.checker.take() {
            // The next check may need their memory.
            last.wait_for_engines();
            if last.adopt(net) && is_numbered_alike(last.net(), net) {
                return last;
            }
        }
        Checker::new(net.clone())
    }

    /// Builds and checks the model. `budget` is called when the check begins, and `tell` hears how
    /// it goes. Needs [`net::Evaluator::STACK_BYTES`] of stack.
    pub fn run(
        &mut self,
        given: Parameters,
        budget: &dyn Fn() -> Budget,
        tell: &mut dyn FnMut(&Budget, &News),
    ) -> Trial {
        let model = self.build(given);
        let Some(net) = &model.net else { return Trial { model, checked: None } };
        let mut checker = self.checker_for(net);
        let net = checker.net().clone();
        let mut properties = Vec::new();
        let mut census = None;
        match self.aim {
            Aim::Verdicts(wanted) => {
                properties = ide::properties(&net).into_owned();
                properties.retain(|property| wanted.is_empty() || wanted.contains(&property.name));
            }
            Aim::Markings => census = Some(Detail::Markings),
        }
        let options = Options { census, ..self.settings.options() };
        let budget = budget();
        if properties.is_empty() && census.is_none() {
            budget.cancel();
        }
        let mut warnings = Vec::new();
        let summary = checker.check(&properties, options, &budget, &mut |news| {
            if let News::Vacuous(at, premise) = news {
                warnings.push(ide::vacuity(&properties[at].name, model.location(premise)));
            }
            tell(&budget, &news);
        });
        let crashes = checker.take_crashes();
        self.checker = Some(checker);
        Trial { checked: Some(Checked { net, properties, summary, warnings, crashes }), model }
    }

    /// A run as the table shows it.
    pub fn row(&self, run: Combination, Trial { model, checked }: &Trial) -> Row {
        let (errors, warnings): (Vec<_>, Vec<_>) =
            model.diagnostics.iter().partition(|found| found.is_error());
        let mut warnings = Vec::from_iter(warnings.iter().map(|found| placed(model, found)));
        let Some(checked) = checked else {
            let reason = errors.first().map(|found| placed(model, found));
            return Row { run, cells: Err(reason.unwrap_or_default()), warnings };
        };
        let Checked { net, properties, summary, .. } = checked;
        let mut cells = Vec::new();
        if let Aim::Markings = self.aim {
            cells.push(Cell::of_census(&summary.census));
        }
        for (property, outcome) in properties.iter().zip(&summary.outcomes) {
            cells.push(Cell::of(&Report::of_property(model, net, property, outcome)));
        }
        cells.extend(Report::of_model_errors(model, net, &summary.errors).as_ref().map(Cell::of));
        warnings.extend(checked.warnings.iter().map(|found| placed(model, found)));
        warnings.extend(checked.doubt());
        warnings.extend(checked.crashes.iter().cloned());
        Row { run, cells: Ok(cells), warnings }
    }
}

impl Checked {
    /// Says that model errors are not ruled out, if no unknown verdict shows that already.
    pub fn doubt(&self) -> Option<String> {
        let outcomes = &self.summary.outcomes;
        let is_all_decided = !outcomes.is_empty()
            && !outcomes.iter().any(|outcome| matches!(outcome.verdict, Verdict::Unknown(_)));
        match &self.summary.errors {
            ModelErrors::Unknown(reason) if is_all_decided => {
                Some(format!("model errors are not ruled out, since {reason}"))
            }
            _ => None,
        }
    }
}

/// A diagnostic in one line, with its file and line unless it is about a parameter's text.
fn placed(model: &Model, found: &Diagnostic) -> String {
    if found.at.file.is_extra() {
        return found.message.clone();
    }
    let file = model.program.file(found.at.file);
    let start = file.in_original(found.at.span).start as usize;
    let line = 1 + file.original().bytes().take(start).filter(|byte| *byte == b'\n').count();
    let name = file.path.file_name().unwrap_or_default().to_string_lossy();
    format!("{} ({name}:{line})", found.message)
}
