//! Time and chance: how fast transitions fire, and the numbers that are asked about that.

use std::sync::Arc;

use crate::{Expr, Net, Selector};

/// How soon an enabled binding fires. The expression is a real, and reads the binding and the marking.
///
/// That a binding is disabled where it is zero, and that weights go before rates, is also said by
/// the transition's guard and priority. So only a measure needs to look here.
#[derive(Clone, Debug)]
pub enum Timing {
    /// After an exponential delay with this rate.
    Rate(Expr),
    /// At once, with a chance that is this share of the weights of all enabled bindings.
    Weight(Expr),
}

/// A number or a condition that is computed from figures of the net's Markov chain.
#[derive(Clone, Debug)]
pub struct Measure {
    /// A real or a condition, which reads no marking. Its variable `i` is the real `quantities[i]`.
    ///
    /// All that depends on no quantity has been evaluated, and calls and loops are gone. What is
    /// left is `Const` (a real or a truth value), `Var`, `And`, `Or`, `Implies`, `If`, and `Apply`
    /// of `Not`, `Min`, `Max`, the six comparisons (`Equal` and `NotEqual` of conditions too) and
    /// `Op::Real` other than `Sum` and `Enables`. `Floor` and `Ceil` stand only directly inside `From`.
    pub value: Expr,
    pub is_condition: bool,
    pub quantities: Vec<Quantity>,
}

/// A figure of the net's Markov chain. Times are finite and not negative.
#[derive(Clone, Debug)]
pub enum Quantity {
    /// The long-run mean of what is earned in a unit of time: `steady` and `throughput`.
    LongRun(Reward),
    /// The mean at a time of a real, an integer or a condition: `at`.
    At(f64, Expr),
    /// The mean of all that is earned up to a time: `accumulated` and `firings`.
    Accumulated(f64, Reward),
    /// The chance that `goal` comes to hold, and `before` holds until then.
    Probability {
        before: Option<Expr>,
        goal: Expr,
        within: Option<f64>,
    },
    /// The mean time until a condition first holds.
    TimeTo(Expr),
    Derivative(Derivative),
}

/// What a run earns.
#[derive(Clone, Debug)]
pub enum Reward {
    /// For each unit of time, a real, an integer, or 1 while a condition holds.
    Marking(Expr),
    /// One for each firing that fits any of these. Their values read no marking.
    Firings(Vec<Selector>),
}

/// The sensitivity of a measure to a parameter, to be found from its values nearby.
#[derive(Clone, Debug)]
pub struct Derivative {
    /// The measure at the parameter's own value, on the net that has this property.
    pub here: Box<Measure>,
    pub step: f64,
    /// The model with the parameter moved by each of [`Derivative::OFFSETS`] times `step`.
    /// Or why there is no such model.
    pub nearby: Result<Vec<(Arc<Net>, Measure)>, String>,
}

impl Measure {
    /// The expressions that are evaluated in single markings of this net.
    pub fn atoms(&self) -> Vec<&Expr> {
        self.quantities.iter().flat_map(Quantity::atoms).collect()
    }
}

impl Quantity {
    fn atoms(&self) -> Vec<&Expr> {
        match self {
            Quantity::LongRun(reward) | Quantity::Accumulated(_, reward) => match reward {
                Reward::Marking(earned) => vec![earned],
                Reward::Firings(selectors) => {
                    let fixed = selectors.iter().flat_map(|selector| &selector.fixed);
                    fixed.map(|(_, value)| value).collect()
                }
            },
            Quantity::At(_, expr) | Quantity::TimeTo(expr) => vec![expr],
            Quantity::Probability { before, goal, .. } => before.iter().chain([goal]).collect(),
            Quantity::Derivative(derivative) => derivative.here.atoms(),
        }
    }
}

impl Derivative {
    /// Pairs of opposite moves, each half as far as the one before.
    pub const OFFSETS: [f64; 6] = [-1.0, 1.0, -0.5, 0.5, -0.25, 0.25];
}

impl Timing {
    /// The rate or the weight.
    pub fn value(&self) -> &Expr {
        match self {
            Timing::Rate(value) | Timing::Weight(value) => value,
        }
    }

    /// The word that introduces it.
    pub fn keyword(&self) -> &'static str {
        match self {
            Timing::Rate(_) => "rate",
            Timing::Weight(_) => "weight",
        }
    }

    /// The rate or the weight, to be changed.
    pub fn value_mut(&mut self) -> &mut Expr {
        match self {
            Timing::Rate(value) | Timing::Weight(value) => value,
        }
    }
}
