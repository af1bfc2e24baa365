//! What is known of a value before the run.

use net::{Pattern, PlaceId, Shape, Value, VarId};

/// Every value that an expression can have fits its sketch.
#[derive(Clone, PartialEq)]
pub(super) enum Sketch {
    Any,
    Exact(Value),
    Compound(Shape, Vec<Sketch>),
    /// A multiset, list or set, each of whose items fits one of these.
    Items(Vec<Sketch>),
    /// The tokens of a place, of which nothing has been read yet.
    Held(PlaceId),
}

/// Whether something is so for all values that fit a sketch, for none, or for some.
#[derive(Clone, Copy, PartialEq, Eq, PartialOrd, Ord)]
pub(super) enum Likelihood {
    Never,
    Perhaps,
    Always,
}

/// Sketches for variables.
#[derive(Clone, Default)]
pub(super) struct Env(Vec<Sketch>);

impl Env {
    pub(super) fn get(&self, var: VarId) -> Sketch {
        self.0.get(var.index()).cloned().unwrap_or(Sketch::Any)
    }

    pub(super) fn set(&mut self, var: VarId, sketch: Sketch) {
        if self.0.len() <= var.index() {
            self.0.resize(var.index() + 1, Sketch::Any);
        }
        self.0[var.index()] = sketch;
    }

    /// Matches a pattern, and gives each of its variables a sketch unless that never succeeds.
    pub(super) fn bind(&mut self, pattern: &Pattern, sketch: &Sketch) -> Likelihood {
        match (pattern, sketch) {
            (Pattern::Any, _) => Likelihood::Always,
            (Pattern::Var(var), _) => {
                self.set(*var, sketch.clone());
                Likelihood::Always
            }
            (Pattern::Within(_, inner), _) => self.bind(inner, sketch).min(Likelihood::Perhaps),
            (_, Sketch::Exact(value)) => {
                let fits = pattern.fits(value, &mut |var, part| {
                    self.set(var, Sketch::Exact(part.clone()));
                    true
                });
                if fits { Likelihood::Always } else { Likelihood::Never }
            }
            (Pattern::Const(value), _) if !sketch.admits(value) => Likelihood::Never,
            (Pattern::Compound(shape, parts), Sketch::Compound(own, items)) => {
                if shape != own || parts.len() != items.len() {
                    return Likelihood::Never;
                }
                let each = parts.iter().zip(items).map(|(part, item)| self.bind(part, item));
                each.fold(Likelihood::Always, Likelihood::min)
            }
            (Pattern::Compound(Shape::Tuple | Shape::Record(_), parts), _) => {
                let each = parts.iter().map(|part| self.bind(part, &Sketch::Any));
                each.fold(Likelihood::Always, Likelihood::min)
            }
            _ => {
                for var in pattern.variables() {
                    self.set(var, Sketch::Any);
                }
                Likelihood::Perhaps
            }
        }
    }
}

impl Sketch {
    pub(super) fn exact(&self) -> Option<&Value> {
        if let Sketch::Exact(value) = self { Some(value) } else { None }
    }

    /// False only if the value does not fit.
    pub(super) fn admits(&self, value: &Value) -> bool {
        match self {
            Sketch::Exact(own) => own == value,
            Sketch::Compound(shape, parts) => {
                value.shape() == Some(*shape)
                    && parts.len() == value.items().len()
                    && parts.iter().zip(value.items()).all(|(part, item)| part.admits(item))
            }
            _ => true,
        }
    }

    /// The component at a position.
    pub(super) fn part(&self, at: usize) -> Sketch {
        match self {
            Sketch::Exact(value) => {
                value.items().get(at).cloned().map_or(Sketch::Any, Sketch::Exact)
            }
            Sketch::Compound(_, parts) => parts.get(at).cloned().unwrap_or(Sketch::Any),
            _ => Sketch::Any,
        }
    }

    /// Each item of a collection fits one of these. Nothing if it may be no collection.
    fn known_items(&self) -> Option<Vec<Sketch>> {
        Some(match self {
            Sketch::Exact(Value::Multiset(tokens)) => {
                tokens.iter().map(|(token, _)| Sketch::Exact(token.clone())).collect()
            }
            Sketch::Exact(value) if matches!(value.shape(), Some(Shape::List | Shape::Set)) => {
                value.items().iter().cloned().map(Sketch::Exact).collect()
            }
            Sketch::Compound(Shape::List, items) | Sketch::Items(items) => items.clone(),
            _ => return None,
        })
    }

    pub(super) fn items(&self) -> Vec<Sketch> {
        self.known_items().unwrap_or_else(|| vec![Sketch::Any])
    }

    /// What fits either. Neither is [`Sketch::Held`].
    pub(super) fn or(self, other: Sketch) -> Sketch {
        let form = |sketch: &Sketch| match sketch {
            Sketch::Exact(value) => value.shape().map(|shape| (shape, value.items().len())),
            Sketch::Compound(shape, parts) => Some((*shape, parts.len())),
            _ => None,
        };
        if self == other {
            return self;
        }
        if let (Some(own), Some(more)) = (self.known_items(), other.known_items()) {
            return Sketch::Items([own, more].concat());
        }
        match form(&self) {
            Some((shape, length)) if form(&other) == Some((shape, length)) => Sketch::Compound(
                shape,
                (0..length).map(|at| self.part(at).or(other.part(at))).collect(),
            ),
            _ => Sketch::Any,
        }
    }
}
