//! Which step gave each token, and so which earlier steps a step draws on.
//!
//! A cell of a `var` is a token too, which an assignment replaces. Of equal tokens the oldest is used
//! first. An arc says what it takes or reads. An expression reads a token if it would come out
//! differently without it.

use std::collections::{BTreeMap, BTreeSet, VecDeque};

use net::{ArcKind, Evaluator, Expr, Interrupt, Marking, Multiset, Net, PlaceId, PlaceKind, Value};
use verify::TraceStep;

use crate::values::in_full;

/// Of a place that an expression reads, so many of the newest tokens are tried.
const MOST_TRIED: usize = 256;

/// Equal tokens that one step gave, or that were there before the first.
struct Lot {
    source: Option<usize>,
    count: i64,
}

/// What a step has from one earlier step.
#[derive(Default)]
pub(super) struct Supply {
    pub words: Vec<String>,
    pub is_taken: bool,
}

pub(super) struct Ledger<'n> {
    net: &'n Net,
    marking: Marking,
    /// For each place and colour, oldest first.
    lots: Vec<BTreeMap<Value, VecDeque<Lot>>>,
}

impl<'n> Ledger<'n> {
    pub(super) fn new(net: &'n Net, marking: Marking) -> Ledger<'n> {
        let lots = marking.iter().map(|tokens| {
            let lot = |count| VecDeque::from([Lot { source: None, count }]);
            tokens.iter().map(|(token, count)| (token.clone(), lot(count))).collect()
        });
        Ledger { net, lots: lots.collect(), marking }
    }

    /// Books a step under its number, and gives what it has from each earlier one that `counts`.
    pub(super) fn enter(
        &mut self,
        number: usize,
        step: &TraceStep,
        counts: &dyn Fn(usize) -> bool,
        interrupt: Interrupt,
    ) -> BTreeMap<usize, Supply> {
        let mut used = self.on_arcs(step, interrupt);
        for read in self.in_expressions(step, counts, interrupt) {
            used.entry(read).or_insert((1, false));
        }
        let mut supplies = BTreeMap::<usize, Supply>::new();
        for ((place, token), (mut wanted, is_taken)) in used {
            for lot in self.lots[place.index()].get(&token).into_iter().flatten() {
                if wanted <= 0 {
                    break;
                }
                if let Some(source) = lot.source.filter(|source| counts(*source)) {
                    let supply = supplies.entry(source).or_default();
                    supply.words.push(self.words(place, &token, wanted.min(lot.count)));
                    supply.is_taken |= is_taken;
                }
                wanted -= lot.count;
            }
        }
        self.book(number, step);
        supplies
    }

    /// How many of each token the arcs need, and whether they take any.
    fn on_arcs(
        &self,
        step: &TraceStep,
        interrupt: Interrupt,
    ) -> BTreeMap<(PlaceId, Value), (i64, bool)> {
        let mut evaluator = Evaluator::new(self.net, &self.marking, interrupt);
        let mut used = BTreeMap::<_, (i64, bool)>::new();
        let arcs = &self.net.transitions[step.transition].arcs;
        for arc in arcs.iter().filter(|arc| arc.kind.is_input()) {
            let tokens = evaluator.tokens(&arc.tokens, &mut step.binding.clone());
            for (token, count) in tokens.unwrap_or_default().iter() {
                let (wanted, is_taken) = used.entry((arc.place, token.clone())).or_default();
                *wanted += count;
                *is_taken |= arc.kind == ArcKind::Take;
            }
        }
        used
    }

    fn in_expressions(
        &self,
        step: &TraceStep,
        counts: &dyn Fn(usize) -> bool,
        interrupt: Interrupt,
    ) -> BTreeSet<(PlaceId, Value)> {
        let value = |expr: &Expr, marking: &Marking| {
            Evaluator::new(self.net, marking, interrupt).eval(expr, &mut step.binding.clone()).ok()
        };
        let transition = &self.net.transitions[step.transition];
        let mut read = BTreeSet::new();
        for expr in transition.guard.iter().chain(transition.arcs.iter().map(|arc| &arc.tokens)) {
            for place in self.net.reads(expr).places {
                let real = value(expr, &self.marking);
                let mut without = self.marking.clone();
                for token in self.newest(place, counts) {
                    let every_copy = Multiset::repeat(token.clone(), i64::MAX);
                    without[place] = self.marking[place].minus(&every_copy);
                    if value(expr, &without) != real {
                        read.insert((place, token.clone()));
                    }
                }
            }
        }
        read
    }

    /// The colours in a place that come from a step that counts.
    fn newest(&self, place: PlaceId, counts: &dyn Fn(usize) -> bool) -> Vec<&Value> {
        let all = self.lots[place.index()].iter();
        let given = all.filter_map(|(token, lots)| Some((lots.front()?.source?, token)));
        let mut given = Vec::from_iter(given.filter(|(source, _)| counts(*source)));
        given.sort();
        given.into_iter().rev().take(MOST_TRIED).map(|(_, token)| token).collect()
    }

    fn book(&mut self, number: usize, step: &TraceStep) {
        for (place, after) in &step.changes {
            let before = &self.marking[*place];
            let colours = &mut self.lots[place.index()];
            for (token, mut gone) in before.minus(after).iter() {
                let lots = colours.entry(token.clone()).or_default();
                while let Some(spent) = lots.pop_front_if(|oldest| oldest.count <= gone) {
                    gone -= spent.count;
                }
                match lots.front_mut() {
                    Some(oldest) => oldest.count -= gone,
                    None => _ = colours.remove(token),
                }
            }
            for (token, count) in after.minus(before).iter() {
                let lot = Lot { source: Some(number), count };
                colours.entry(token.clone()).or_default().push_back(lot);
            }
        }
        step.apply(&mut self.marking);
    }

    /// As in `turn = 2`, `Lock` or `2 × Sent: Ack(1)`.
    fn words(&self, place: PlaceId, token: &Value, count: i64) -> String {
        let net = self.net;
        if let PlaceKind::Var { indexes } = net.kind(place) {
            let (key, value) = token.as_cell(indexes);
            return format!("{} = {}", net.show_cell(place, key), in_full(net, value));
        }
        let times = if count > 1 { format!("{count} × ") } else { String::new() };
        let name = &net.places[place].name;
        if net.is_plain(place) {
            format!("{times}{name}")
        } else {
            format!("{times}{name}: {}", in_full(net, token))
        }
    }
}
