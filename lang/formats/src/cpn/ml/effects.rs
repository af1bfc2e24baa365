//! Follows names through the declarations to see what code may do besides giving a value.
//!
//! A reference keeps its first value if all that can run mentions it only as `!r`. Code whose value
//! nobody needs can be left out if all that it reaches is known to stay away from the net.

use rustc_hash::FxHashSet;

use super::scope::{Contents, Environment, Meaning};
use super::tree::{Expr, Mentions};
use super::values::{Code, Value};
use super::{Translator, names, parse};
use crate::Problem;

pub(super) const SOCKETS: &str = "openConnection acceptConnection closeConnection send receive \
    canreceive stringEncode stringDecode integerEncode integerDecode";

/// Libraries that only compute, or write to files and the screen.
const HARMLESS: &str = "Array Bool Char CharVector Date General Int IntInf LargeInt List ListPair \
    Math Option Real SMLTime String StringCvt Substring Time ModelTime Timer Vector Word TextIO \
    BinIO OS.Path OS.FileSys Output";

/// Whether a structure or functor is one of the libraries that draw.
pub(super) fn draws(name: &str) -> bool {
    const DRAWING: &str = "Visualize MSC CPNChart Canvas Graph GraphSheet SceneBeans ShowString \
        Gnuplot DataStore AreaChart GanttChart Histogram PieChart StepChart XYChart";
    DRAWING.split(' ').any(|own| own == name)
}

#[derive(Default)]
pub(super) struct Effects {
    /// What the code that may run mentions, with its time.
    running: Vec<(Mentions, usize)>,
    /// The references that it may assign, once all of it is known.
    assigned: Option<FxHashSet<usize>>,
    /// Declarations that could not be read, each with its time.
    lacking: Vec<(usize, String)>,
    /// Set if there were too many declarations to enter them all.
    pub overflow: Option<Problem>,
}

impl Effects {
    pub(super) fn runs(&mut self, mentions: Mentions, time: usize) {
        self.running.push((mentions, time));
    }

    pub(super) fn lack(&mut self, time: usize, what: String) {
        self.lacking.push((time, what));
    }

    /// What might have declared a name before a time.
    pub(super) fn lacking(&self, time: usize) -> Option<&str> {
        self.lacking.iter().rfind(|(since, _)| *since <= time).map(|(_, what)| what.as_str())
    }
}

/// All that some code leads to.
#[derive(Default)]
struct Reach {
    /// The references that are mentioned other than to read them.
    touched: FxHashSet<usize>,
    /// The names without a meaning, each with its time.
    strange: Vec<(String, usize)>,
    work: usize,
}

impl Translator<'_> {
    /// Takes note of an inscription or a monitor, which need not be valid ML.
    pub(in crate::cpn) fn may_run(&mut self, text: &str) {
        let mut mentions = Mentions::new();
        let mut before = "";
        for word in parse::words(text) {
            *mentions.entry(word.into()).or_insert(true) &= before == "!";
            before = word;
        }
        self.effects.runs(mentions, self.scope.now());
    }

    /// To be called when all the code that may run has been noted.
    pub(in crate::cpn) fn close_declarations(&mut self) -> Result<(), Problem> {
        let running = std::mem::take(&mut self.effects.running);
        self.effects.assigned = Some(self.reach(running).touched);
        self.effects.overflow.take().map_or(Ok(()), Err)
    }

    fn reach(&self, mut waiting: Vec<(Mentions, usize)>) -> Reach {
        let mut reach = Reach::default();
        let mut groups = FxHashSet::default();
        let mut values = FxHashSet::default();
        while let Some((mentions, time)) = waiting.pop() {
            reach.work += mentions.len();
            for (name, is_only_read) in mentions {
                match self.scope.find(&name, time) {
                    Some(Meaning::Value(number)) => {
                        let global = &self.globals[number];
                        if global.is_reference && !is_only_read {
                            reach.touched.insert(number);
                        }
                        if values.insert(number) && !self.is_library(global.value.at) {
                            waiting.push((global.value.mentions(), global.time));
                        }
                    }
                    Some(Meaning::Function(Code::Declared(group, _), time)) => {
                        let is_library = self.is_library(group.functions[0].1[0].body.at);
                        if !is_library && groups.insert(std::rc::Rc::as_ptr(&group)) {
                            waiting.push((group.mentions(), time));
                        }
                    }
                    None | Some(Meaning::Broken(_)) => reach.strange.push((name, time)),
                    _ => {}
                }
            }
        }
        reach
    }

    /// `!reference`.
    pub(super) fn read_reference(&mut self, number: usize) -> Result<Value, Problem> {
        let global = &self.globals[number];
        let unread = self.effects.lacking.iter().find(|(since, _)| *since > global.time);
        let why = match (&self.effects.assigned, unread) {
            (None, _) => "in a colour set".into(),
            (Some(assigned), _) if assigned.contains(&number) => "that may be assigned".into(),
            (_, Some((_, what))) => format!("that {what} may assign"),
            _ => return self.global(number),
        };
        Err(self.beyond(format!("this reads `{}`, a reference {why}", global.name)))
    }

    /// Decides on an expression that has failed with `problem`, and whose value may not be needed.
    /// Gives the problem back if the expression can be left out, and fails otherwise.
    pub(super) fn leave_out(
        &mut self,
        expr: &Expr,
        environment: &Environment,
        problem: Problem,
    ) -> Result<Problem, Problem> {
        if !super::is_beyond(&problem) {
            return Err(problem);
        }
        let mut global = Mentions::new();
        let mut waiting = Vec::new();
        for (name, is_only_read) in expr.mentions() {
            let is_variable = environment.is_inscription && self.variables.find(&name).is_some();
            match environment.local(&name) {
                Some(value) => code_in(value, &mut waiting),
                None if is_variable => {}
                None => _ = global.insert(name, is_only_read),
            }
        }
        waiting.push((global, environment.time));
        let reach = self.reach(waiting);
        self.spend(reach.work * super::STEP)?;
        match reach.strange.iter().find(|(name, time)| !self.is_harmless(name, *time)) {
            None => Ok(problem),
            Some((name, time)) => Err(match self.scope.find(name, *time) {
                Some(Meaning::Broken(problem)) => problem,
                _ => self.within(expr.at, |this| this.undeclared(name, *time)),
            }),
        }
    }

    fn is_harmless(&self, name: &str, time: usize) -> bool {
        let Some((structure, _)) = name.rsplit_once('.') else {
            let acts = name == "use" || SOCKETS.split(' ').any(|own| own == name);
            let is_syntax =
                matches!(name, "andalso" | "orelse" | "@") || parse::DELAYS.contains(&name);
            return is_syntax || (!acts && names::untranslated(name).is_some());
        };
        let meaning = self.scope.find(&format!("structure {structure}"), time);
        matches!(meaning, Some(Meaning::Structure(Contents::Drawing)))
            || draws(structure)
            || HARMLESS.split(' ').any(|own| own == structure)
            || self.colour_sets.contains_key(structure)
    }
}

/// Adds what the functions in a value mention.
fn code_in(value: &Value, found: &mut Vec<(Mentions, usize)>) {
    let inner: Vec<&Value> = match value {
        Value::Tuple(parts) => parts.iter().collect(),
        Value::Function(closure) => {
            let mut mentions = match &closure.code {
                Code::Declared(group, _) => group.mentions(),
                Code::Expr(expr) => expr.mentions(),
                _ => Mentions::new(),
            };
            mentions.retain(|name, _| closure.captured.iter().all(|(own, _)| own != name));
            found.push((mentions, closure.time));
            closure.captured.iter().map(|(_, value)| value).chain(&closure.given).collect()
        }
        _ => Vec::new(),
    };
    for value in inner {
        code_in(value, found);
    }
}
