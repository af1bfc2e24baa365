//! `tessera mcc`: one examination of the Model Checking Contest, by its protocol.

use std::path::{Path, PathBuf};
use std::sync::Arc;
use std::time::{Duration, Instant};

use budget::Limits;
use formats::contest::{self, enabled, tokens};
use formats::{Blueprint, Format};
use net::{Expr, ExprKind, Formula, Net, Op, Origin, Paths, Prefix, Property, Question};
use sema::Sources;
use server::Disk;
use verify::{Census, Checker, Detail, News, Options, Outcome, Verdict};

use crate::options::{self, Effort};
use crate::session::{Exit, Session};
use crate::{human, progress};

const NOWHERE: Origin = Origin(0);

#[derive(Clone, Copy, Debug, PartialEq, clap::ValueEnum)]
#[value(rename_all = "verbatim")]
enum Examination {
    StateSpace,
    ReachabilityDeadlock,
    OneSafe,
    QuasiLiveness,
    Liveness,
    StableMarking,
    UpperBounds,
    ReachabilityCardinality,
    ReachabilityFireability,
    CTLCardinality,
    CTLFireability,
    LTLCardinality,
    LTLFireability,
}

#[derive(clap::Args)]
pub(crate) struct Arguments {
    examination: Examination,
    /// A folder with `model.pnml` and the examination's formulas
    #[arg(value_name = "DIR")]
    folder: PathBuf,
    /// End with a line `CANNOT_COMPUTE` for each question without an answer
    #[arg(long)]
    cannot_compute: bool,
    #[command(flatten)]
    effort: Effort,
}

pub(crate) fn run(arguments: &Arguments) -> Exit {
    let mut session = Session::new(options::Format::Human);
    let started = Instant::now();
    let examination = arguments.examination;
    let Some((blueprint, net)) = load(&mut session, &arguments.folder.join("model.pnml")) else {
        return session.finish();
    };
    let whole = whole_net_questions(examination, &net);
    let properties = match &whole {
        Some((questions, _)) => Ok(questions
            .iter()
            .map(|question| Property {
                name: String::new(),
                question: question.clone(),
                fairness: Vec::new(),
                origin: NOWHERE,
            })
            .collect()),
        None if examination == Examination::StateSpace => Ok(Vec::new()),
        None => formulas(&arguments.folder, examination, &blueprint, &net),
    };
    let properties = match properties {
        Ok(properties) => properties,
        Err(message) => {
            session.fail(&message);
            return session.finish();
        }
    };
    // Some time is kept for the engines to stop and free their memory.
    let settings = arguments.effort.settings();
    let limits = settings.limits();
    let reserve = (limits.time / 40).min(Duration::from_secs(2));
    let time = limits.time.saturating_sub(started.elapsed() + reserve);
    let budget = progress::budget(Limits { time, ..limits });
    let census = (examination == Examination::StateSpace).then_some(Detail::Size);
    let options = Options { traces: false, vacuity: false, census, ..settings.options() };
    let mut checker = Checker::new(net);
    let name = format!("{examination:?}");
    let mut agreeing = 0;
    let mut last_engine = None;
    let mut is_answered =
        vec![false; if whole.is_some() || census.is_some() { 1 } else { properties.len() }];
    checker.check(&properties, options, &budget, &mut |news| match (news, &whole) {
        (News::Census(census), _) => {
            print_census(census);
            is_answered[0] = true;
        }
        (News::Property(at, outcome), None) => {
            if let Some(value) = answer(outcome) {
                print_formula(&properties[at].name, &value, outcome.engine);
                is_answered[at] = true;
            }
        }
        (News::Property(_, outcome), Some((_, if_all_hold))) if budget.poll().is_ok() => {
            agreeing += usize::from(outcome.verdict == Verdict::Holds);
            last_engine = outcome.engine;
            if outcome.verdict == Verdict::Violated {
                print_formula(&name, truth(!if_all_hold), outcome.engine);
                is_answered[0] = true;
                budget.cancel();
            }
        }
        _ => {}
    });
    if let Some((_, if_all_hold)) = whole
        && agreeing == properties.len()
    {
        print_formula(&name, truth(if_all_hold), last_engine);
        is_answered[0] = true;
    }
    if arguments.cannot_compute {
        for at in (0..is_answered.len()).filter(|at| !is_answered[*at]) {
            human::print(&match (census, &whole) {
                (Some(_), _) => "CANNOT_COMPUTE".into(),
                (None, Some(_)) => format!("FORMULA {name} CANNOT_COMPUTE"),
                (None, None) => format!("FORMULA {} CANNOT_COMPUTE", properties[at].name),
            });
        }
    }
    human::crashes(&mut checker);
    // The process is about to end, which frees a large state space at once.
    std::mem::forget(checker);
    session.finish()
}

fn load(session: &mut Session, path: &Path) -> Option<(Blueprint, Arc<Net>)> {
    let blueprint = Disk::default()
        .read(path)
        .ok()
        .and_then(|text| Format::Pnml.read(&text, formats::Options::default()).ok());
    let net = blueprint.as_ref().and_then(Blueprint::plain_net).map(Arc::new).or_else(|| {
        let mut model = session.program(path).build(&sema::Parameters::new());
        model.diagnostics.retain(sema::Diagnostic::is_error);
        session.diagnose(&model);
        model.net
    });
    blueprint.zip(net)
}

fn formulas(
    folder: &Path,
    examination: Examination,
    blueprint: &Blueprint,
    net: &Net,
) -> Result<Vec<Property>, String> {
    let path = folder.join(format!("{examination:?}.xml"));
    let text = Disk::default()
        .read(&path)
        .map_err(|reason| format!("cannot read `{}`: {reason}", path.display()))?;
    let is_ltl = matches!(examination, Examination::LTLCardinality | Examination::LTLFireability);
    contest::properties(&text, blueprint, net, is_ltl).map_err(|problem| {
        let line = text[..problem.span.start as usize].split('\n').count();
        format!("{}:{line}: {problem}", path.display())
    })
}

/// For a yes-or-no examination, questions and the answer if they all hold. One violation gives the other.
fn whole_net_questions(examination: Examination, net: &Net) -> Option<(Vec<Question>, bool)> {
    let compare = |op, place, count| tokens([place]).compared(op, count);
    let deadlock = Expr::new(ExprKind::Deadlock, NOWHERE);
    let temporal = |paths, op, inner| Formula::Prefix(Some(paths), op, Box::new(inner), NOWHERE);
    let fireable =
        net.transitions.indices().map(|transition| Question::Reachable(enabled(transition)));
    Some(match examination {
        Examination::ReachabilityDeadlock => (vec![Question::Reachable(deadlock)], true),
        Examination::OneSafe => {
            let each = net.places.indices().map(|place| compare(Op::LessOrEqual, place, 1));
            (vec![Question::Invariant(Expr::new(ExprKind::And(each.collect()), NOWHERE))], true)
        }
        Examination::QuasiLiveness => (fireable.collect(), true),
        Examination::StableMarking => (
            net.places
                .iter_enumerated()
                .map(|(id, place)| {
                    Question::Reachable(compare(Op::NotEqual, id, place.initial.size()))
                })
                .collect(),
            false,
        ),
        Examination::Liveness => {
            let again = net.transitions.indices().map(|transition| {
                temporal(Paths::Some, Prefix::Finally, Formula::Atom(enabled(transition)))
            });
            let live = Question::Ctl(temporal(
                Paths::All,
                Prefix::Globally,
                Formula::And(again.collect()),
            ));
            // A deadlock or a dead transition refutes it, and is easier to find.
            let mut questions = Vec::new();
            if !net.transitions.is_empty() {
                questions.push(Question::Invariant(Expr::no_deadlock(NOWHERE)));
            }
            questions.extend(fireable);
            questions.push(live);
            (questions, true)
        }
        _ => return None,
    })
}

fn truth(value: bool) -> &'static str {
    if value { "TRUE" } else { "FALSE" }
}

fn answer(outcome: &Outcome) -> Option<String> {
    match (&outcome.verdict, outcome.value) {
        (_, Some(verify::Bound::Exactly(most))) => Some(most.to_string()),
        (_, Some(verify::Bound::Unbounded(_))) => Some("inf".into()),
        (Verdict::Holds, _) => Some(truth(true).into()),
        (Verdict::Violated, _) => Some(truth(false).into()),
        _ => None,
    }
}

fn techniques(engine: Option<&str>) -> &'static str {
    match engine {
        Some("saturation" | "hierarchy" | "bounded") => "DECISION_DIAGRAMS",
        Some("reduction") => "STRUCTURAL_REDUCTION",
        Some("explicit" | "coverability") => "EXPLICIT",
        Some("abstraction" | "skeleton") => "ABSTRACTIONS",
        Some("equation") => "STATE_EQUATIONS",
        Some("walk" | "folded") => "RANDOM_WALK",
        _ => "TOPOLOGICAL",
    }
}

fn print_formula(id: &str, value: &str, engine: Option<&str>) {
    human::print(&format!("FORMULA {id} {value} TECHNIQUES {}", techniques(engine)));
}

fn print_census(census: &Census) {
    let figures = [
        ("STATES", census.markings.to_string()),
        ("TRANSITIONS", census.arcs.to_string()),
        ("MAX_TOKEN_IN_PLACE", census.most_of_a_colour.to_string()),
        ("MAX_TOKEN_PER_MARKING", census.most_in_a_marking.to_string()),
    ];
    let known = if census.detail == Detail::Markings && !census.is_infinite { 1 } else { 4 };
    for (name, value) in &figures[..known] {
        let value = if census.is_infinite { "+inf" } else { value };
        human::print(&format!(
            "STATE_SPACE {name} {value} TECHNIQUES {}",
            techniques(Some(census.engine))
        ));
    }
    if census.nodes > 0 {
        human::print_aside(&format!("nodes: {}", census.nodes));
    }
}
