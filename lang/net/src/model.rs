//! The net and its declarations.

use std::sync::OnceLock;

use index_vec::IndexVec;
use rustc_hash::FxHashMap;

use crate::{
    ColourId, ColourSet, Colours, ConstructorId, Expr, ExprKind, FunctionId, Hints, Multiset, Op,
    Origin, PlaceId, PlaceKind, Plan, Property, RecordId, Rule, Starts, Timing, TransitionId,
    Value, VarId,
};

/// The tokens in each place.
pub type Marking = IndexVec<PlaceId, Multiset>;

/// A whole model, with its modules instantiated and its names resolved to ids.
#[derive(Clone, Debug, Default)]
pub struct Net {
    pub colour_sets: IndexVec<ColourId, ColourSet>,
    pub constructors: IndexVec<ConstructorId, Constructor>,
    /// The field names of each kind of record.
    pub records: IndexVec<RecordId, Vec<String>>,
    pub functions: IndexVec<FunctionId, Function>,
    pub places: IndexVec<PlaceId, Place>,
    pub transitions: IndexVec<TransitionId, Transition>,
    pub properties: Vec<Property>,
    pub hints: Hints,
    /// The places that are not [`PlaceKind::Ordinary`].
    pub place_kinds: FxHashMap<PlaceId, PlaceKind>,
    /// Nothing if there is only one initial marking.
    pub starts: Option<Starts>,
}

/// A generator of a sort, or a tag of an enumeration, index or union.
#[derive(Clone, Debug)]
pub struct Constructor {
    pub name: String,
    /// The first constructor of the same type.
    pub family: ConstructorId,
    /// Applied whenever the constructor is, so that values are always in normal form.
    pub equations: Vec<Rule>,
}

/// An operation defined by rewrite rules, of which the first that fits applies.
#[derive(Clone, Debug)]
pub struct Function {
    pub name: String,
    pub rules: Vec<Rule>,
}

/// A holder of tokens of one colour set.
#[derive(Clone, Debug)]
pub struct Place {
    pub name: String,
    pub colours: ColourId,
    pub initial: Multiset,
    /// A limit on the number of tokens of all colours together.
    pub capacity: Option<i64>,
    pub origin: Origin,
}

/// An action that moves tokens along its arcs, for a binding that satisfies its guard.
#[derive(Clone, Debug)]
pub struct Transition {
    pub name: String,
    pub variables: IndexVec<VarId, Variable>,
    /// Conjuncts, evaluated left to right.
    pub guard: Vec<Expr>,
    pub arcs: Vec<Arc>,
    /// What the marking that a binding would give must meet. They do not see its variables.
    pub constraints: Vec<Expr>,
    pub priority: i64,
    /// Its rate or weight, if it has one.
    pub timing: Option<Timing>,
    pub origin: Origin,
    pub(crate) plan: OnceLock<Plan>,
}

/// A name that a binding of its transition gives a value to.
#[derive(Clone, Debug)]
pub struct Variable {
    pub name: String,
    pub colours: ColourId,
    /// The values to try if the colour set is infinite and nothing else binds the variable.
    pub presumed: Option<Vec<Value>>,
    pub origin: Origin,
}

/// What a transition asks of one place, or does to it.
#[derive(Clone, Debug)]
pub struct Arc {
    pub kind: ArcKind,
    pub place: PlaceId,
    /// A multiset. [`ArcKind::UnlessAny`] ignores it.
    pub tokens: Expr,
}

/// What an arc does with its tokens.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub enum ArcKind {
    Take,
    Read,
    Give,
    /// Disables while the place holds the tokens.
    Unless,
    /// Disables while the place holds anything.
    UnlessAny,
}

impl ArcKind {
    /// Whether the place must hold the arc's tokens.
    pub fn is_input(self) -> bool {
        matches!(self, ArcKind::Take | ArcKind::Read)
    }
}

impl Net {
    /// Lets no firing lead to a marking in which `constraint` is false. The initial ones must meet it.
    pub fn constrain(&mut self, constraint: &Expr) {
        let read = self.reads(constraint).places;
        for transition in &mut self.transitions {
            let changes = |arc: &Arc| matches!(arc.kind, ArcKind::Take | ArcKind::Give);
            if transition.arcs.iter().any(|arc| changes(arc) && read.contains(&arc.place)) {
                transition.constraints.push(constraint.clone());
            }
        }
    }

    /// The tokens that every run starts from.
    pub fn initial_marking(&self) -> Marking {
        self.places.iter().map(|place| place.initial.clone()).collect()
    }

    /// Whether the place holds tokens without a colour.
    pub fn is_plain(&self, place: PlaceId) -> bool {
        matches!(self.colour_sets[self.places[place].colours].colours, Colours::Unit)
            && self.kind(place) == PlaceKind::Ordinary
    }
}

impl Transition {
    /// Splits the guard at `&&`, and arcs that move tokens at `++`, so that each term can bind
    /// variables of its own.
    pub fn new(
        name: String,
        variables: IndexVec<VarId, Variable>,
        guard: Vec<Expr>,
        arcs: Vec<Arc>,
        priority: i64,
        origin: Origin,
    ) -> Transition {
        let mut transition = Transition {
            name,
            variables,
            guard: Vec::new(),
            arcs: Vec::new(),
            constraints: Vec::new(),
            priority,
            timing: None,
            origin,
            plan: OnceLock::new(),
        };
        for conjunct in guard {
            transition.add_conjunct(conjunct);
        }
        for arc in arcs {
            transition.add_arc(arc);
        }
        transition
    }

    fn add_conjunct(&mut self, conjunct: Expr) {
        match conjunct.kind {
            ExprKind::And(all) => {
                for part in all {
                    self.add_conjunct(part);
                }
            }
            _ => self.guard.push(conjunct),
        }
    }

    fn add_arc(&mut self, arc: Arc) {
        match arc.tokens.kind {
            ExprKind::Apply(Op::Union, terms) if arc.kind != ArcKind::Unless => {
                for tokens in terms {
                    self.add_arc(Arc { kind: arc.kind, place: arc.place, tokens });
                }
            }
            _ => self.arcs.push(arc),
        }
    }

    /// Its guard, the tokens of its arcs, and its constraints. Only measures need its timing.
    pub fn expressions(&self) -> impl Iterator<Item = &Expr> {
        let tokens = self.arcs.iter().map(|arc| &arc.tokens);
        self.guard.iter().chain(tokens).chain(&self.constraints)
    }

    /// Whether a conjunct of its guard only says that its rate or weight is not zero.
    pub fn is_from_timing(&self, conjunct: &Expr) -> bool {
        self.timing.as_ref().is_some_and(|timing| timing.value().origin == conjunct.origin)
    }

    /// The places that have an arc, in ascending order.
    pub fn places(&self) -> Vec<PlaceId> {
        let mut places: Vec<_> = self.arcs.iter().map(|arc| arc.place).collect();
        places.sort();
        places.dedup();
        places
    }
}
