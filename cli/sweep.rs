//! `check` and `states` for every combination of the values that `-D` gives.

use std::collections::BTreeSet;
use std::path::{Path, PathBuf};
use std::time::Instant;

use ide::{Markup, Plan, Prose, Report, Sweep};
use sema::{Parameters, Program};
use serde_json::{Map, Value, json};
use server::{Aim, Checked, Settings, Sweeper, Trial};
use verify::{ModelErrors, News};

use crate::options::{Effort, Format, Input, Notation};
use crate::progress::{self, Progress};
use crate::session::{Exit, Session};
use crate::shard::{Share, Subject, TableRow};
use crate::{check, human, output, states};

/// The options that only a sweep has.
#[derive(clap::Args)]
pub(crate) struct Plotting {
    /// Draw the results of a sweep, such as `-D N=2..10` or `-D MU=0.5,1,2`, as SVG
    #[arg(long, value_name = "FILE", value_parser = svg_file)]
    plot: Option<PathBuf>,
}

fn svg_file(text: &str) -> Result<PathBuf, String> {
    let is_svg = Path::new(text).extension().is_some_and(|it| it.eq_ignore_ascii_case("svg"));
    if is_svg { Ok(text.into()) } else { Err("it must end in `.svg`".into()) }
}

/// A sweep as the command line asks for it.
pub(crate) struct Order<'a> {
    pub plan: Plan,
    notation: Notation,
    plot: Option<&'a Path>,
}

impl<'a> Order<'a> {
    /// Nothing if a single run is asked for, in another form than a table.
    pub(crate) fn of(input: &Input, plotting: &'a Plotting) -> Result<Option<Order<'a>>, String> {
        Order::new(input.plan()?, input.format, plotting)
    }

    /// The same for a plan that does not come from the command line.
    pub(crate) fn new(
        plan: Plan,
        notation: Notation,
        plotting: &'a Plotting,
    ) -> Result<Option<Order<'a>>, String> {
        let plot = plotting.plot.as_deref();
        if plan.is_sweep() && notation == Notation::Sarif {
            return Err("a sweep has no SARIF; use `--format json` or `--format csv`".into());
        }
        if !plan.is_sweep() && plot.is_some() {
            return Err("`--plot` needs a sweep, such as `-D N=2..10`".into());
        }
        let is_table = plan.is_sweep() || notation == Notation::Csv;
        Ok(is_table.then_some(Order { plan, notation, plot }))
    }

    /// Makes all runs, or those of a share, and reports on them. `visit` sees each as it ends.
    pub(crate) fn carry_out(
        &self,
        session: &mut Session,
        program: &Program,
        effort: &Effort,
        aim: Aim,
        mut share: Option<&mut Share>,
        visit: &mut dyn FnMut(&Trial),
    ) {
        let plan = &self.plan;
        let Some(settings) = session.settings(program, effort.settings()) else { return };
        let mut own_names = Vec::new();
        let mut sweeper = Sweeper::new(program, &settings, aim);
        if let Some(model) = sweeper.objection(plan) {
            return session.diagnose(&model);
        }
        let mut sweep = Sweep::new(plan.clone());
        let mut names = BTreeSet::new();
        if let (Some(share), Aim::Verdicts(wanted)) = (&mut share, aim) {
            share.note_parameters(&settings.parameters(program));
            let subjects = self.survey(&sweeper, wanted, &mut names);
            if !are_known(session, &names, wanted) {
                return;
            }
            share.subjects = subjects;
            own_names.extend(share.own());
            sweep = Sweep::of_share(plan.clone());
        }
        let mut runs = Vec::new();
        let mut has_told_parameters = self.notation != Notation::Human;
        let started = Instant::now();
        for (at, run) in plan.combinations().enumerate() {
            match own_names.get(at) {
                Some(None) => continue,
                Some(Some(names)) if !names.is_empty() => sweeper.aim_at(Aim::Verdicts(names)),
                _ => sweeper.aim_at(aim),
            }
            if progress::is_interrupted() {
                session.worsen(Exit::Unknown);
                break;
            }
            let doing = format!("{} ({} of {})", plan.label(&run), at + 1, plan.size());
            let given = plan.parameters(&run);
            let trial = watch(&mut sweeper, given.clone(), &settings, &doing, started);
            let own = report(&trial, aim, &settings, &given);
            session.worsen(own.exit());
            if self.notation == Notation::Json {
                runs.push(json_of_run(&plan.values(&run), own));
            }
            if !has_told_parameters && trial.checked.is_some() {
                has_told_parameters = true;
                let mut unswept = settings.clone();
                unswept.parameters.retain(|name, _| !given.contains_key(name));
                session.parameters(&trial.model, &unswept, plan.fixed());
            }
            if let Some(checked) = &trial.checked {
                names.extend(ide::properties(&checked.net).iter().map(|it| it.name.clone()));
            }
            visit(&trial);
            let row = sweeper.row(run, &trial);
            if let Some(share) = &mut share {
                share.rows.push(TableRow {
                    subject: at,
                    cells: row.cells.clone(),
                    warnings: row.warnings.clone(),
                });
            }
            sweep.push(row);
        }
        if let Aim::Verdicts(wanted) = aim
            && !are_known(session, &names, wanted)
        {
            return;
        }
        self.show(session, &sweep, runs);
    }

    /// Builds each run to list its `wanted` properties, and adds the names of all to `names`.
    fn survey(
        &self,
        sweeper: &Sweeper,
        wanted: &[String],
        names: &mut BTreeSet<String>,
    ) -> Vec<Subject> {
        let mut subjects = Vec::new();
        for run in self.plan.combinations() {
            let model = sweeper.build(self.plan.parameters(&run));
            let mut properties = Vec::new();
            if let Some(net) = &model.net {
                names.extend(ide::properties(net).iter().map(|it| it.name.clone()));
                properties = check::chosen(net, wanted);
            }
            subjects.push(Subject::new(&model.program, &properties));
        }
        subjects
    }

    /// Prints the table or keeps the `runs` for JSON, and draws the plot.
    pub(crate) fn show(&self, session: &mut Session, sweep: &Sweep, runs: Vec<Value>) {
        match self.notation {
            Notation::Human => human::print(&sweep.render(Markup::Plain)),
            Notation::Csv => human::print(&sweep.csv()),
            Notation::Json | Notation::Sarif => {
                let axes = self.plan.axes.iter();
                let axes = axes.map(|axis| json!({"name": axis.name, "values": axis.values}));
                let plain = |line: &Prose| line.render(Markup::Plain);
                let findings = Vec::from_iter(sweep.findings().iter().map(plain));
                let axes = Vec::from_iter(axes);
                session.set("sweep", json!({"axes": axes, "runs": runs, "findings": findings}));
            }
        }
        let Some(path) = self.plot else { return };
        let Some(svg) = sweep.plot() else {
            let name = path.display();
            return human::remark(&format!("no run has a result, so `{name}` is not written"));
        };
        if let Err(reason) = output::replace(path, svg.as_bytes()) {
            session.fail(&reason);
        }
    }
}

/// `names` are those of all runs, since a property of a module's instance may be there in some only.
fn are_known(session: &mut Session, names: &BTreeSet<String>, wanted: &[String]) -> bool {
    let names = Vec::from_iter(names.iter().map(String::as_str));
    names.is_empty() || check::are_among(session, &names, wanted)
}

/// Makes one run, with a progress line once the whole sweep has lasted long enough.
fn watch(
    sweeper: &mut Sweeper,
    given: Parameters,
    settings: &Settings,
    doing: &str,
    started: Instant,
) -> Trial {
    let doing = human::harmless(doing);
    let mut line = None;
    sweeper.run(given, &|| progress::budget(settings.limits()), &mut |budget, news| {
        let line = line.get_or_insert_with(|| Progress::since(started, budget));
        if let News::Headway(headway) = news {
            line.headway = Some(*headway);
        }
        line.update(&doing);
    })
}

/// All that the verb would tell a script of this run alone.
fn report(trial: &Trial, aim: Aim, settings: &Settings, given: &Parameters) -> Session {
    let model = &trial.model;
    let mut session = Session::new(Format::Json);
    match aim {
        Aim::Verdicts(_) => session.set("results", json!([])),
        Aim::Markings => session.set("states", Value::Null),
    }
    session.diagnose(model);
    let Some(checked @ Checked { net, properties, summary, .. }) = &trial.checked else {
        return session;
    };
    if let Aim::Markings = aim {
        states::tell(&mut session, model, net, summary);
        return session;
    }
    session.parameters(model, settings, given);
    for (property, outcome) in properties.iter().zip(&summary.outcomes) {
        let report = Report::of_property(model, net, property, outcome);
        session.result(model, net, &report, outcome.trace.as_ref());
    }
    if let ModelErrors::Found(outcome, _) = &summary.errors
        && let Some(report) = Report::of_model_errors(model, net, &summary.errors)
    {
        session.result(model, net, &report, outcome.trace.as_ref());
    }
    session.report(&model.program, &checked.warnings);
    if let Some(doubt) = checked.doubt() {
        session.warn("W0006", &doubt);
    }
    session
}

/// An item of `sweep.runs`: the swept values, the exit status, and the fields of a single run.
pub(crate) fn json_of_run(values: &[(&str, &str)], own: Session) -> Value {
    let values =
        Map::from_iter(values.iter().map(|(name, value)| (name.to_string(), json!(value))));
    let mut object = Map::from_iter([
        ("values".into(), values.into()),
        ("exit".into(), own.exit().code().into()),
    ]);
    object.extend(own.into_fields());
    object.into()
}
